"""`tailwatch demo`: the service on a database of its own, with a small bank loaded."""

import shlex
import shutil
import signal
import socket
import sysconfig
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.display.terminal import facts, say
from app.errors import Conflict, SetupError
from app.logs import configure_logging
from app.server.ports import listen
from app.settings import Settings

if TYPE_CHECKING:
    from app.store.database import Database

_KEY_NAME = "demo"
_MOST_WORKERS = 4


def run_demo(settings: Settings, port: int, *, once: bool) -> None:
    # An interrupt inside an import can be swallowed, or come out as another error. So it is only noted.
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: stops.append(received))
    with listen("127.0.0.1", port) as listener, suppress(KeyboardInterrupt):
        say("Starting the Tailwatch demo.")
        # Whatever the environment says, the demo's data never goes to a real database.
        _serve(settings.model_copy(update={"database_url": None, "today": "data"}), listener, once, stops)


def _serve(settings: Settings, listener: socket.socket, once: bool, stops: list[int]) -> None:
    from app.cli.demo.bank import load
    from app.cli.demo.summary import print_figures
    from app.client import Client, TailwatchError
    from app.server.capacity import usable_cores
    from app.server.connection import open_site
    from app.server.service import running
    from app.server.supervisor import stop_once_on_signals

    stop_once_on_signals()
    if stops:
        return
    log_level = settings.log_level if "log_level" in settings.model_fields_set else "error"
    settings = settings.model_copy(update={"log_level": log_level})
    configure_logging(log_level)
    with open_site(settings, name="demo") as site:
        key = _new_key(site.database)
        with running(site, listener, min(usable_cores(), _MOST_WORKERS), settings) as service:
            try:
                with Client(service.url, key) as client:
                    load(client)
                    print_figures(client)
            except TailwatchError as error:
                raise SetupError(f"The demo could not be loaded. {error}") from None
            _print_ways_in(service.url, key, once)
            if not once:
                service.wait()


def _new_key(database: "Database") -> str:
    """Keys are stored hashed, so that of an earlier run cannot be shown again. It keeps working."""
    from app.services.access import create_key

    name, run = _KEY_NAME, 1
    while True:
        with suppress(Conflict):
            return create_key(database, name, "admin")
        run += 1
        name = f"{_KEY_NAME}-{run}"


def _print_ways_in(url: str, key: str, once: bool) -> None:
    say()
    facts([("Dashboard", f"{url}/#key={key}"), ("API docs", f"{url}/docs"), ("Key", key)])
    say()
    if once:
        say("Stopping, as --once asks. Without it, the demo keeps serving at those links.")
        return
    say("From another terminal:")
    print(f"  export TAILWATCH_URL={url}\n  export TAILWATCH_KEY={key}", flush=True)
    print(f"  {_command()} capital bank", flush=True)
    say()
    say("Serving. Press Ctrl-C to stop.")


def _command() -> str:
    """`make demo` installs into an environment that is not on the user's PATH."""
    script = Path(sysconfig.get_path("scripts"), "tailwatch")
    return shlex.quote(str(script)) if script.exists() and not shutil.which("tailwatch") else "tailwatch"
