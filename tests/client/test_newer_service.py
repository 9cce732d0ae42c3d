"""The client reads names that a later release adds, and the service goes on refusing them."""

import json

import pytest
from pydantic import ValidationError

from app.client import ApiError, Client, JobFailed, Unreachable
from app.client.answers import read_answer
from app.schemas.series import SeriesDefinition
from tests.client.faults import Proxy
from tests.markets import rows_of, weekdays
from tests.processes import ADMIN_KEY

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def book(service):
    """It ends on a violation, so it has an alert and a flag."""
    name, rows = "newer-service", rows_of([0.01, -0.01] * 150 + [-0.2], weekdays(301))
    series = service.api.book(name, rows[:-1], {"m": {"preset": "riskmetrics"}}, position=1e6, currency="USD")
    service.api.observe(series, rows[-1:])
    return name


@pytest.fixture
def renaming(service):
    """Gives a client of the real service, in whose answers one text is replaced by another."""
    with Proxy(service.url) as proxy, Client(proxy.url, ADMIN_KEY) as client:

        def rename(old, new):
            proxy.rewrite = lambda body: body.replace(old.encode(), new.encode())
            return client

        yield rename


@pytest.mark.parametrize(
    ("old", "ask"),
    [
        ("log_return", lambda client, book: client.series(book)),
        ("suspect_data", lambda client, book: client.alerts(book, kind="suspect_data")[0]),
        ("open", lambda client, book: client.alerts(book)[0]),
        ("violation", lambda client, book: client.overview(series=[book]).items[0].attention[0]),
        ("kupiec", lambda client, book: client.backtest(book, "m")),
        ("ok", lambda client, book: client.forecast(book, "m")),
        ("basel2", lambda client, book: client.capital(book)),
        ("basel2", lambda client, book: client.report_figures([book]).series[0].capital),
        ("done", lambda client, book: client.list_jobs(series=book)[0]),
    ],
)
def test_a_new_name_is_kept_and_nothing_else_changes(client, renaming, book, old, ask):
    today = ask(client, book)
    # Only the flag's kind is renamed where a field has the same name.
    old = '"kind":"violation"' if old == "violation" else f'"{old}"'
    new = old.rsplit('"', 2)[0] + '"from_the_future"'
    later = ask(renaming(old, new), book)
    assert type(later) is type(today)
    assert old in today.model_dump_json()
    assert later.model_dump_json() == today.model_dump_json().replace(old, new)


def test_a_new_kind_may_have_fields_that_todays_kinds_refuse():
    stated = {"kind": "option", "unit": "bp", "duration": 5}
    assert read_answer(SeriesDefinition, json.dumps(stated).encode()).duration == 5
    with pytest.raises(ValidationError):
        SeriesDefinition(kind="option")


def test_a_new_type_of_model_keeps_its_fields(client, renaming, book):
    today = client.list_models(book)[0]
    (later,) = renaming(f'"type":"{today.spec.type}"', '"type":"neural"').list_models(book)
    assert later.spec.model_dump(mode="json") == today.spec.model_dump(mode="json") | {"type": "neural"}


def test_a_job_that_ends_in_a_new_way_is_not_awaited_for_ever(client, renaming, book):
    with pytest.raises(JobFailed, match="cancelled"):
        renaming('"done"', '"cancelled"').wait(client.list_jobs(series=book)[0].id, timeout=5)


@pytest.mark.parametrize(("old", "new"), [('"basel2"', "2"), ('"multiplier":', '"factor":')])
def test_an_answer_that_is_wrong_is_still_refused(renaming, book, old, new):
    with pytest.raises(Unreachable, match="not that of Tailwatch"):
        renaming(old, new).capital(book)


def test_a_request_with_an_unknown_name_is_still_refused(client, name):
    with pytest.raises(ApiError) as refusal:
        client.define_series(name, kind="from_the_future")
    assert refusal.value.status == 422
