import pytest

from app.client import Client
from tests.processes import ADMIN_KEY


@pytest.fixture(scope="session")
def client(service):
    with Client(service.url, ADMIN_KEY) as connected:
        yield connected
