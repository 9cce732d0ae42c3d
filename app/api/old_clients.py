"""Answers cut down to what an installed client of an earlier release can read.

From 1.2.0 on, the client accepts names that it does not know, so later releases need nothing here.
"""

import re
from typing import TypeVar, get_args

import orjson
from fastapi import Request, Response

from app.risk.validation.results import Backtest, BacktestName

AnyBacktest = TypeVar("AnyBacktest", bound=Backtest)

_FIRST_RELEASE = "tailwatch/1.0.0"
_FIRST_RELEASE_TESTS = get_args(BacktestName)[: get_args(BacktestName).index("es_z2") + 1]
_FIRST_RELEASE_FLAGS = {"red_zone", "job_failed", "violation", "no_charge", "yellow_zone", "near_next_zone"}
_FIRST_RELEASE_FLAGS |= {"substitute", "overdue", "stale", "provisional", "older", "remark"}
_SECOND_RELEASE_FLAGS = _FIRST_RELEASE_FLAGS | {"limit_breached", "suspect_data", "limit_near", "unexplained"}
_SECOND_RELEASE_FLAGS |= {"guarded", "restated", "missing_day", "limit", "zone"}
_KNOWN_FLAGS = {_FIRST_RELEASE: _FIRST_RELEASE_FLAGS, "tailwatch/1.1.0": _SECOND_RELEASE_FLAGS}
_NEWER_KINDS = {"tailwatch/1.1.0": {b"volatility": b"price", b"instrument": b"pnl", b"desk_failed": b"zone"}}
_NEWER_KINDS[_FIRST_RELEASE] = _NEWER_KINDS["tailwatch/1.1.0"] | {b"portfolio": b"pnl"}
_NEWER_EVENT = re.compile(rb'("event":|"events":\[[^\]]*?)"desk_failed"')


def with_known_flags(overview: bytes, request: Request) -> bytes:
    """It would refuse a newer kind of flag too, so it gets those as remarks, with their own label and severity."""
    if (known := _KNOWN_FLAGS.get(request.headers.get("user-agent", ""))) is None:
        return overview
    answer = orjson.loads(overview)
    for flag in (flag for row in answer["items"] for flag in row["attention"]):
        flag["kind"] = flag["kind"] if flag["kind"] in known else "remark"
    return orjson.dumps(answer)


def with_known_kinds(response: Response, request: Request) -> Response:
    """It would refuse a list with a newer kind in it, so it is told the kind that it reads most like."""
    newer = _NEWER_KINDS.get(request.headers.get("user-agent", ""))
    if newer and getattr(response, "body", None) and response.media_type == "application/json":
        for kind, like in newer.items():
            response.body = bytes(response.body).replace(b'"kind":"%s"' % kind, b'"kind":"%s"' % like)
        response.body = bytes(response.body).replace(b'"measure":"frtb"', b'"measure":"charge"')
        response.body = _NEWER_EVENT.sub(rb'\1"zone"', response.body)
        response.headers["content-length"] = str(len(response.body))
    return response


def with_known_tests(backtest: AnyBacktest, request: Request) -> AnyBacktest:
    """The first release's client ignores new fields, but refuses a backtest with a test that it does not know."""
    if request.headers.get("user-agent") != _FIRST_RELEASE:
        return backtest
    return backtest.model_copy(
        update={"tests": {name: backtest.tests[name] for name in _FIRST_RELEASE_TESTS}}
    )
