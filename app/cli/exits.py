"""How a command ends: its exit code, its error in the command line's own terms, and its JSON."""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer
from pydantic_core import to_jsonable_python

from app.cli.display.terminal import progress_bar, say

if TYPE_CHECKING:
    from app.client import Client
    from app.client.options import Progress


class ExitCode(IntEnum):
    """2, for a mistake in the command line, is typer's."""

    REFUSED = 1
    UNREACHABLE = 3
    NOT_ALLOWED = 4
    JOB_UNFINISHED = 5
    ZONE_REACHED = 6
    INCOMPLETE = 7


# Fewer than the client's own, as a person is waiting to hear that the service is down.
_RETRIES = 4
_ZONES = ("green", "yellow", "red")
_SERIES = r"/v1/series/([\w.-]*\w)"
_REMEDIES = (
    (
        rf"POST {_SERIES}/close with the date (\S+) and cascade",
        r"`tailwatch close \1 --date \2 --cascade --reason TEXT`",
    ),
    (rf"PUT {_SERIES}/end\b", r"`tailwatch series end \1 --date DATE`"),
    (rf"PUT {_SERIES} with separate=true", r"`tailwatch series create \1 --separate`"),
    (r"\bparent=(?=\w)", "--parent "),
    (r"\b(cascade)=true|(?<=Add )(create)=true", r"--\1\2"),
    (rf"goes to POST {_SERIES}/observations", r"goes in with `tailwatch upload \1 FILE`"),
    (r"repeat the request with restate=true&reason=\.\.\.", "repeat it with --restate --reason TEXT"),
    (r"repeat the request with allow_unusual=true", "repeat it with --allow-unusual"),
    (r"restate=true&reason=\.\.\.", "--restate --reason TEXT"),
    (r"restate=true needs a reason(.*)add reason=\.\.\.", r"--restate needs a reason\1add --reason TEXT"),
    (
        rf'PUT {_SERIES}/models/([\w.-]*\w) {{"type": "external"}}',
        r"`tailwatch models add \1 --name \2 --set type=external`",
    ),
    (r"(?<=with |.add )reason=\.\.\.", "--reason TEXT"),
    (r"^restart_count\b", "--restart-count"),
    (rf"PUT {_SERIES}/frtb-policy", r"`tailwatch frtb on \1`"),
    (rf"GET {_SERIES}/models/MODEL/risk-classes", r"`tailwatch classes var \1`"),
    (r"GET /v1/classifications\b", "`tailwatch classes list`"),
    (rf"PUT {_SERIES}/capital-policy", r"`tailwatch policy \1`"),
    (rf"PUT {_SERIES}/limits/([\w.-]*\w)", r"`tailwatch limits set \1 \2 --amount AMOUNT`"),
    (r"PUT /v1/bank\b", "`tailwatch bank --portfolio NAME`"),
    (r"GET /v1/(alerts|sign-offs|webhooks)(?=[.,]?( |$))", r"`tailwatch \1 list`"),
    (r"POST /v1/sign-offs\b", "`tailwatch sign-offs add`"),
    (r"(?<=leave )`signed`", "--signed"),
    (rf"POST {_SERIES}/models/([\w.-]*\w)/forecasts", r"`tailwatch upload-forecasts \1 \2 FILE`"),
    (rf"PUT {_SERIES}/models/([\w.-]*\w)", r"`tailwatch models add \1 \2`"),
    (rf"PUT {_SERIES}(?=[.,]?( |$))", r"`tailwatch series create \1 --kind KIND`"),
    (r"PUT /v1/scenarios/([\w.-]*\w)", r"`tailwatch scenarios set \1`"),
    (r"PUT /v1/calendars/([\w.-]*\w)", r"`tailwatch calendars set \1`"),
    (r"`base`", "--base"),
    (r"GET /v1/scenarios\b", "`tailwatch scenarios list`"),
    (rf"GET {_SERIES}/holdings", r"`tailwatch holdings show \1`"),
    (rf"POST {_SERIES}/close", r"`tailwatch close \1`"),
    (r"post the file to /v1/series/NAME/holdings", "name it with --portfolio"),
    (r"post the file to /v1/holdings", "leave out --portfolio"),
    (rf"(?:to|with POST) {_SERIES}/holdings", r"with `tailwatch holdings upload FILE --portfolio \1`"),
    (r'\{"kind": "price", "base": "(\w+)", "currency": "(\w+)"\}', r"`--kind price --base \1 --currency \2`"),
    (r"(?<=file in )`as_of`|(?<=Leave out )`as_of`", "--as-of"),
    (r"GET /v1/series(?=\.?( |$))", "`tailwatch series list`"),
    (r"post the file to /v1/observations", "use `tailwatch upload-many`"),
    (r"\bregime=basel2\.5", "--regime basel2.5"),
    (r"`(column|sheet|decimal|encoding|covariates|fractions)`", r"--\1"),
    (
        r"`(size|table|curves|quote)`|(?<=Set )`(unit)`|(?<=Give its )`(currency)`|(?<=out )`(unit)`",
        r"--\1\2\3\4",
    ),
    (r"`rate_units`", "--rate-units"),
    (r"`holdings_(sheet|decimal|encoding)`", r"--holdings-\1"),
    (r"`holdings_date_(column|format)`", r"--holdings-date-\1"),
    (r"PUT /v1/curves/([\w.-]*\w)", r"`tailwatch curves upload \1 FILE`"),
    (r"GET /v1/curves/([\w.-]*\w)", r"`tailwatch curves show \1`"),
    (r"GET /v1/curves\b", "`tailwatch curves list`"),
    (r"`no_value`", "--no-value"),
    (r"(?<=with )`(kind|portfolio)`|`(define)`", r"--\1\2"),
    (r"`(holdings|size)_(date|column)`", r"--\1-\2"),
    (r"`(date|var|es)_(column|format)`", r"--\1-\2"),
)


def in_command_terms(text: str) -> str:
    """The service's remedies name routes and query parameters; these have commands and options."""
    for pattern, replacement in _REMEDIES:
        text = re.sub(pattern, replacement, text)
    return text


def fail(message: str, code: ExitCode = ExitCode.REFUSED) -> NoReturn:
    say(f"Error: {in_command_terms(message)}", "red", stderr=True)
    raise typer.Exit(code)


@contextmanager
def connected(url: str | None, key: str | None) -> Iterator["Client"]:
    from app.client import ApiError, BadInput, Client, JobFailed, JobTimeout, Unreachable

    try:
        with Client(url, key, retries=_RETRIES) as client:
            yield client
    except BadInput as error:
        fail(str(error))
    except Unreachable as error:
        fail(str(error), ExitCode.UNREACHABLE)
    except (JobFailed, JobTimeout) as error:
        fail(" ".join([str(error), *getattr(error, "__notes__", [])]), ExitCode.JOB_UNFINISHED)
    except ApiError as error:
        if error.status in (401, 403):
            fail(error.detail, ExitCode.NOT_ALLOWED)
        if error.status == 429 or error.status >= 500:
            fail(f"{error.detail} (request_id {error.request_id})", ExitCode.UNREACHABLE)
        fail(error.detail)


@contextmanager
def watching(label: str) -> Iterator["Progress"]:
    with progress_bar(label) as show:
        yield lambda job: show(
            job.progress, "Waiting for a worker" if job.status == "queued" else f"Forecasting {job.series}"
        )


def read_file(file: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        fail(f"Cannot read {file}: {error.strerror}.")


def print_json(answer: Any) -> None:
    """A list comes in the API's envelope. ASCII only, so that no control character reaches a terminal."""
    if isinstance(answer, list):
        answer = {
            "items": answer,
            "stale": getattr(answer, "stale", False),
            "note": getattr(answer, "note", None),
        }
    typer.echo(json.dumps(to_jsonable_python(answer, by_alias=True), indent=2))


def check_zones(zones: Iterable[str], limit: str | None) -> None:
    if limit and any(zone not in _ZONES[: _ZONES.index(limit)] for zone in zones):
        raise typer.Exit(ExitCode.ZONE_REACHED)
