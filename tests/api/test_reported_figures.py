"""A stored charge is its figures. Its wording, and the fields of a later version, are no revision."""

import json
from datetime import UTC, date, datetime

import pytest

from app.risk.capital.basel import Coverage
from app.services.forecasting.figures import compute_figures, store_figures
from app.services.records.policies import Policies
from app.services.records.series_view import SeriesView
from app.services.results import charges
from app.services.results.reported import Facts, from_store
from app.store.database import Database
from app.store.records import figures
from tests.markets import simulated
from tests.processes import sql, tailwatch
from tests.released.interface import FOLDER


@pytest.fixture(scope="module")
def released(postgres):
    """A bank whose figures version 1.1.0 stored."""
    url = postgres.url("figures_of_1_1_0")
    tailwatch("restore", FOLDER / "format-0002.dump", database_url=url).check_returncode()
    return url


def revisions_on_recomputing(url, names):
    """How many charges and stressed VaRs the job's last step adds, given the whole history. Nothing is kept."""
    count = "SELECT (SELECT count(*) FROM figures), (SELECT count(*) FROM stressed_vars)"
    database = Database(url)
    with database.connect() as connection:
        before = connection.exec_driver_sql(count).one()
        connection.exec_driver_sql(
            "UPDATE series SET figures_from = '0001-01-01' WHERE name = ANY(%s)", (list(names),)
        )
        for name in names:
            store_figures(
                compute_figures(Policies.of(SeriesView.open(connection, name, None))), datetime.now(UTC)
            )
        after = connection.exec_driver_sql(count).one()
        connection.rollback()
    database.close()
    return after[0] - before[0], after[1] - before[1]


def test_rows_of_1_1_0_read_as_they_were_stored_and_are_not_revised(released):
    rows = sql(released, "SELECT name, capital::text FROM figures JOIN series s ON s.id = series_id")
    rows = [(name, text) for name, text in rows if text]
    assert any(json.loads(text)["stressed"] for _, text in rows)
    for name, text in rows:
        read = from_store(text, name).model_dump(mode="json")
        # This field came after 1.1.0, which filled nothing.
        assert not read["stressed"] or read["stressed"].pop("filled") == []
        assert json.loads(text).items() <= read.items()
    assert revisions_on_recomputing(released, {name for name, _ in rows}) == (0, 0)


def test_every_fact_is_found_in_the_words_of_1_1_0(released):
    ((text,),) = sql(released, "SELECT capital::text FROM figures WHERE capital IS NOT NULL LIMIT 1")
    note = (
        "Provisional: it rests on 40 of 250 judged days, 41 of 60 VaRs, 12 of 60 positions. "
        "The stress period holds 30 returns, less than a year's. The stress period ends after this evening. "
        "This VaR was reported on 2010-03-04, a day that was later withdrawn; forecasts=current gives that of "
        "2010-03-03. Each business day with no result or no VaR counts as a violation: there are 2."
    )
    assert Facts(**figures.parsed(json.dumps(json.loads(text) | {"note": note}))["facts"]) == Facts(
        position_days=12,
        stress_returns=30,
        stress_ends_later=True,
        reported_on=date(2010, 3, 4),
        counts_missing_days=True,
    )


def test_only_a_changed_figure_or_fact_is_a_revision(service, api, name, monkeypatch):
    url, rows, to_store = service.settings["database_url"], simulated(60), charges.to_store
    series = api.book(name, rows, {"m": {"preset": "riskmetrics", "window": 50}}, position=1e6)
    period = {
        "stress_from": rows[0]["date"],
        "stress_to": rows[29]["date"],
        "effective_from": rows[0]["date"],
    }
    api.write("PUT", f"{series}/capital-policy", period | {"regime": "basel2.5"}, reason="agreed")
    api.observe(series, simulated(61)[60:])
    evenings = len(api.items(f"{series}/capital/history"))

    def revisions_if(changed):
        monkeypatch.setattr(charges, "to_store", lambda *charge: changed(to_store(*charge)))
        return revisions_on_recomputing(url, [name])

    monkeypatch.setattr(Coverage, "note", lambda _: "In other words.")
    assert revisions_if(lambda one: one) == (0, 0)
    assert revisions_if(lambda one: one | {"added": 1, "stressed": one["stressed"] | {"added": 2}}) == (0, 0)
    for change in (
        lambda one: one | {"mrc_10d": one["mrc_10d"] * (1 + 1e-15)},
        lambda one: one | {"rwa": None},
        lambda one: one | {"stressed": one["stressed"] | {"var_days": 0}},
        lambda one: one | {"facts": {}},
    ):
        assert revisions_if(change) == (evenings, 0)
    query = "SELECT capital::text FROM figures JOIN series s ON s.id = series_id WHERE name = %s ORDER BY recorded_at"
    assert from_store(sql(url, query, name)[-1][0], name).note == (
        "In other words. The stress period holds 30 returns, less than a year's."
    )


def test_a_stored_charge_tells_the_facts_that_its_fields_lack(api, name):
    rows = simulated(70)
    rows[60]["position"] = 1e6
    series = api.book(name, rows[:65] + rows[66:68], {"m": {"preset": "riskmetrics", "window": 50}})
    api.write("PUT", f"{series}/capital-policy", {"count_missing": True, "effective_from": rows[0]["date"]})
    for row in rows[68:]:
        api.observe(series, [row])
    api.write("DELETE", f"{series}/observations/{rows[68]['date']}", reason="wrong")
    stored = api.read(f"{series}/capital", as_of=rows[67]["date"])
    assert stored == api.items(f"{series}/capital/history")[-2]
    # Rows 60 to 67, less the missing day, have a position.
    for words in ("7 of 60 positions", f"reported on {rows[68]['date']}", "a violation: there are 1."):
        assert words in stored["note"]
