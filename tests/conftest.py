"""One real Postgres and one running service for a test process; tests keep apart by their series' names."""

import gc
import secrets
import shutil
import tempfile
import uuid
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from app.store.postgres.embedded import EmbeddedServer
from tests.processes import Api, Service, Spare
from tests.shared_data import SHARED_DATA, cannot_run

SLOW_FIRST = (
    "tests/server",
    "tests/test_docs",
    "tests/dashboard",
    "tests/report",
    "tests/api",
    "tests/cli",
    "tests/studies",
    "",
)

# A test process holds every library and every test, and the collector would walk them over and over.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_collection_modifyitems(items):
    """So that the processes end together, on small files."""
    items.sort(key=lambda item: [item.nodeid.startswith(prefix) for prefix in SLOW_FIRST].index(True))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """pytest would skip, even in CI, a test whose cases are listed in data that is absent."""
    if any("empty parameter set" in mark.kwargs.get("reason", "") for mark in item.iter_markers("skip")):
        cannot_run(f"Its cases come from licensed market data that is not in {SHARED_DATA}")


@pytest.fixture
def data_dir():
    # Not under tmp_path, which Postgres' own user cannot enter when the tests run as root.
    folder = Path(tempfile.mkdtemp(prefix="tailwatch-"))
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def postgres():
    with tempfile.TemporaryDirectory(prefix="tailwatch-") as folder, EmbeddedServer(Path(folder)) as server:
        # Tests kill processes, but never the machine, so nothing need reach the disk.
        with psycopg.connect(server.url("postgres"), autocommit=True) as connection:
            connection.execute("ALTER SYSTEM SET fsync = off")
            connection.execute("SELECT pg_reload_conf()")
        yield server


@pytest.fixture
def database_url(postgres):
    """An empty database."""
    return postgres.url(f"test_{uuid.uuid4().hex}")


@pytest.fixture(scope="session")
def service(postgres):
    with Service(database_url=postgres.url("shared"), webhook_hosts="127.0.0.1") as running:
        yield running


@pytest.fixture(scope="session")
def spare(postgres):
    with closing(Spare(lambda: postgres.url(f"spare_{uuid.uuid4().hex}"))) as lender:
        yield lender


@pytest.fixture
def own_service(request, spare):
    """With an empty database: for tests of bank-wide answers, which other tests' series would disturb."""
    if "database_url" in request.fixturenames:
        with Service(database_url=request.getfixturevalue("database_url")) as running:
            yield running
    else:
        yield spare.lend()


@pytest.fixture(scope="session")
def api(service):
    return service.api


@pytest.fixture(scope="session")
def keys(service):
    from app.services.access import ROLES, create_key
    from app.store.database import Database

    database = Database(service.settings["database_url"])
    made = {role: create_key(database, f"the-{role}", role) for role in ROLES}
    database.close()
    return made


@pytest.fixture(scope="session")
def as_role(service, keys):
    return {role: Api(service.url, key) for role, key in keys.items()}


@pytest.fixture
def name():
    """A series name that no other test uses. It has no digits, which in a file could by chance pass for a figure."""
    return "s-" + "".join(secrets.choice("bcdfghjkmnpqrstvwxz") for _ in range(12))
