"""Record the interface, and a sample database for a new storage format: python -m tests.released.record"""

import gzip
import json
import socket
import sys
import tempfile

from app import __version__
from app.store.schema import known_revisions
from tests.processes import Api, Service, tailwatch
from tests.released import sample, sample_bank, sample_book
from tests.released.interface import FOLDER, Breaks, facts, lost, openapi


def record_interface():
    for name, now, breaks in (("openapi", openapi(), Breaks), ("facts", facts(), lost)):
        file = FOLDER / f"{name}-{__version__}.json"
        if file.exists() and (found := list(breaks(json.loads(file.read_text()), now))):
            sys.exit("This would break released programs:\n" + "\n".join(found))
        file.write_text(json.dumps(now, indent=1, sort_keys=True) + "\n")


def record_database():
    dump = FOLDER / f"format-{known_revisions()[0]}.dump"
    if dump.exists():
        return
    with (
        # Bound but not listening, so the sample's webhook keeps a delivery pending.
        socket.socket() as receiver,
        tempfile.TemporaryDirectory() as folder,
        Service(data_dir=folder, webhook_hosts="127.0.0.1") as service,
    ):
        receiver.bind(("127.0.0.1", 0))
        paths, key = sample.build(service.api), service.new_key("sample-reader", "viewer")
        paths += sample_bank.build(service.api, f"http://127.0.0.1:{receiver.getsockname()[1]}/hook")
        paths += sample_book.build(service.api)
        answers = {path: Api(service.url, key).read(path) for path in paths}
        tailwatch("backup", dump, data_dir=folder).check_returncode()
    dump.chmod(0o644)
    dump.with_suffix(".json.gz").write_bytes(
        gzip.compress(json.dumps({"key": key, "answers": answers}).encode(), mtime=0)
    )


if __name__ == "__main__":
    record_interface()
    record_database()
