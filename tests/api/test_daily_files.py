"""What is caught in one large upload must be caught, or read alike, when days come one at a time."""

import numpy as np
import pytest

from tests.markets import rows_of, simulated, weekdays


def post(api, series, text, **params):
    return api.post(f"{series}/observations", content=text, params=params)


def warnings_for(api, series, day, **fields):
    return api.observe(series, [{"date": day, "value": 0.01} | fields])["warnings"]


def test_a_gap_is_sought_among_stored_days_too(api, name):
    rows = simulated(30)
    series = api.book(name, rows, position=1e6)
    assert api.observe(series, [rows[day] | {"actual_pnl": 1.0} for day in (2, 25)])["warnings"] == []
    assert warnings_for(api, series, "2010-02-19") == []
    assert warnings_for(api, series, "2010-03-01") == [
        "There is a gap of 10 days, from 2010-02-19 to 2010-03-01."
    ]


def test_a_market_calendar_tells_a_holiday_from_a_missed_day(api, name):
    series = api.book(name, [{"date": "2024-07-03", "value": 0.02}], calendar="NYSE")
    assert warnings_for(api, series, "2024-07-05") == []
    rows = [{"date": day, "value": 0.03} for day in ("2024-07-08", "2024-07-10")]
    assert "no observation for 2024-07-09" in api.observe(series, rows)["warnings"][0]


def test_positions_and_actual_results_that_cannot_be_meant(api, name):
    series = api.book(name)
    assert "not judged" in warnings_for(api, series, "2024-07-01", actual_pnl=-5.0)[0]
    assert warnings_for(api, series, "2024-07-02", position=1e7, actual_pnl=-5.0) == []
    assert warnings_for(api, series, "2024-07-03", position=2e7) == []
    assert "from 20,000,000 to 20,000" in warnings_for(api, series, "2024-07-04", position=2e4)[0]


@pytest.mark.parametrize(("cents", "status"), [(0, 422), (0.125, 200)])
def test_the_stored_values_overrule_a_guess_at_the_decimal_mark(api, name, cents, status):
    history = [round(1e8 * row["value"]) + cents for row in simulated(30)]
    series = api.book(name, rows_of(history, weekdays(30)), kind="pnl")
    day = "Datum\tGuV\n2024-03-14\t-945.250"
    answer = post(api, series, day, dry_run=True)
    assert answer.status_code == status
    assert status == 200 or answer.json()["option"] == "decimal"
    assert post(api, series, day, decimal=",", dry_run=True).json()["preview"][0]["value"] == -945_250
    assert api.post("/v1/observations", content=day.replace("GuV", name)).status_code == status


def test_a_holiday_is_skipped_once_the_series_has_a_history(api, name):
    series, holiday = api.book(name, kind="yield", unit="percent"), f"DATE,{name}\n2022-11-24,."
    assert post(api, series, holiday).status_code == 422
    api.observe(series, [{"date": "2022-11-23", "value": 3.71}])
    quotes = "Date,Open,High,Low,Close,Volume\n2022-11-24,,,,,0"
    for answer in (
        post(api, series, holiday),
        post(api, series, quotes),
        api.post("/v1/observations", content=holiday),
    ):
        assert (answer.json()["inserted"], answer.json()["skipped"]) == (0, 1)
        assert "nothing was stored" in answer.json()["warnings"][0]


@pytest.mark.parametrize("layout", ["Date,{}\n2024-03-14,0.01", "series,date,value\n{},2024-03-14,0.01"])
def test_a_file_that_names_another_series(api, name, layout):
    series = api.book(name)
    api.book(f"{name}-other")
    found = [
        post(api, series, layout.format(label), dry_run=True).json()["warnings"]
        for label in (name, "a-ticker", f"{name}-other")
    ]
    assert found == [[], [], [f"The file names the series '{name}-other', but was posted to '{name}'."]]


def test_a_history_with_three_decimals_can_be_posted_again(api, name):
    series, prices = api.book(name, kind="price"), np.geomspace(2.001, 900, 200) ** np.linspace(0.2, 1, 200)
    text = "Date,Close\n" + "".join(
        f"{day},{price:.3f}\n" for day, price in zip(weekdays(200), prices, strict=True)
    )
    assert [post(api, series, text).json()["unchanged"] for _ in range(2)] == [0, 200]


def test_one_day_across_for_many_series(api, name):
    books = [api.book(f"{name}-{letter}") for letter in "ab"]
    api.write("POST", "/v1/observations", f"series,2024-03-14\n{name}-a,0.01\n{name}-b,0.02")
    assert [api.items(f"{book}/observations")[0]["value"] for book in books] == [0.01, 0.02]


def test_a_model_tells_of_a_covariate_that_was_never_posted(api, name):
    series = api.book(name, [row | {"covariates": {"vix": 20}} for row in simulated(5)])
    notes = [
        api.write("PUT", f"{series}/models/{one}", {"type": "tivex", "scale": [one]})["note"]
        for one in ("vix", "vixx")
    ]
    assert "covariate" not in notes[0] and "covariate vixx" in notes[1]
