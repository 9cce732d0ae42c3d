"""python -m studies --data FOLDER [STUDY ...]: run the studies on a service that is thrown away afterwards."""

import argparse
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from app.client import Client, TailwatchError
from studies import crisis, fernandez, peso, simulated_capital, yield_curve
from studies.data import MissingData
from tests.processes import ADMIN_KEY, Service

STUDIES = {
    "fernandez": fernandez,
    "crisis": crisis,
    "yield-curve": yield_curve,
    "peso": peso,
    "simulated-capital": simulated_capital,
}


@contextmanager
def throwaway_service() -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory(prefix="tailwatch-") as folder,
        Service(data_dir=folder) as service,
        Client(service.url, ADMIN_KEY) as client,
    ):
        yield client


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m studies", description="Run published studies again.")
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER", help="see docs/studies.md")
    parser.add_argument("names", nargs="*", metavar="STUDY", help=f"of {', '.join(STUDIES)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - STUDIES.keys():
        parser.error(f"there is no study {min(unknown)!r}: choose from {', '.join(STUDIES)}")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder")
    # The service has a session of its own, so it only stops if this process unwinds.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    finished = failed = 0
    with ExitStack() as stack:
        client = None
        for name in arguments.names or STUDIES:
            study = STUDIES[name]
            print(f"## {name}\n\n{study.__doc__}\n", flush=True)
            try:
                data = study.read(arguments.data)
                client = client or stack.enter_context(throwaway_service())
                outcome = study.describe(study.run(client, data))
                finished += 1
            except MissingData as reason:
                outcome = f"Skipped. {reason}"
            except TailwatchError as error:
                outcome = f"Failed. {error}"
                failed += 1
            print(f"{outcome}\n", flush=True)
    return 0 if finished and not failed else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
