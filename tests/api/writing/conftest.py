import uuid
from contextlib import contextmanager

import pytest

from tests.api.conftest import Office
from tests.processes import Process, Service, eventually, sql


class Unmanned(Office):
    """A strict bank whose workers run only when a test says so."""

    def __init__(self, service):
        super().__init__(service)
        self.service, self.url = service, service.settings["database_url"]
        self.api.write("PUT", "/v1/bank", {"strict": True})

    @contextmanager
    def workers(self):
        """They finish all that is queued before they stop."""
        with Process("worker", database_url=self.url):
            yield
            self.await_workers()

    def await_workers(self):
        eventually(lambda: not sql(self.url, "SELECT 1 FROM procrastinate_jobs WHERE status <> 'failed'"))


@pytest.fixture(scope="module")
def unmanned(postgres):
    with Service(database_url=postgres.url(f"unmanned_{uuid.uuid4().hex}"), workers=0) as service:
        yield Unmanned(service)
