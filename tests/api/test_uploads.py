"""Files and many-series uploads, through the API."""

import csv
import io
import json

import pytest

from tests.markets import simulated
from tests.shared_data import shared_file

GERMAN = """Kurse

Datum;Eröffnung;Hoch;Tief;Schluss
15.03.2024;1,0;1,0;1,0;1.234,50
14.03.2024;1,0;1,0;1,0;1.230,25
13.03.2024;;;;N/A
"""


def stored(api, series):
    return [(row["date"], row["value"]) for row in api.items(f"{series}/observations")]


@pytest.mark.parametrize("how", ["raw", "multipart", "labelled as a form"])
def test_a_file_is_read_as_it_was_saved(api, name, how):
    series, data = api.book(name, kind="price"), GERMAN.encode("cp1252")
    form = {"Content-Type": "application/x-www-form-urlencoded"} if how == "labelled as a form" else {}
    body = (
        {"files": {"file": ("kurse.csv", data)}} if how == "multipart" else {"content": data, "headers": form}
    )
    dry = api.post(f"{series}/observations?dry_run=true", **body).json()
    assert (dry["inserted"], dry["skipped"], dry["read_as"]["column"], dry["read_as"]["decimal"]) == (
        2,
        1,
        "Schluss",
        ",",
    )
    assert dry["preview"] == [
        {"date": "2024-03-14", "value": 1230.25},
        {"date": "2024-03-15", "value": 1234.5},
    ]
    assert stored(api, series) == []
    assert api.post(f"{series}/observations", **body).status_code == 200
    assert stored(api, series) == [("2024-03-14", 1230.25), ("2024-03-15", 1234.5)]


def test_an_ambiguous_file_names_the_option_that_settles_it(api, name):
    series, data = api.book(name), "date,value\n01/02/2024,0.01\n01/03/2024,0.02\n"
    refusal = api.post(f"{series}/observations", content=data).json()
    assert (refusal["status"], refusal["option"], len(refusal["choices"])) == (422, "date_format", 2)
    api.write("POST", f"{series}/observations", data, date_format="mdy")
    assert stored(api, series) == [("2024-01-02", 0.01), ("2024-01-03", 0.02)]


def test_percent_sent_as_fractions_is_refused_unless_insisted_on(api, name):
    series, rows = api.book(name), [row | {"value": 100 * row["value"]} for row in simulated(100)]
    refusal = api.post(f"{series}/observations", json={"observations": rows})
    assert (refusal.status_code, "percent" in refusal.json()["detail"]) == (422, True)
    assert api.observe(series, rows, allow_unusual=True)["inserted"] == 100


def test_an_export_reads_back_whole(api, name):
    rows = simulated(4)
    rows[1] |= {"position": 5e6, "actual_pnl": -1234.5, "covariates": {"vix": 17.25}}
    first, second = api.book(f"{name}-a", rows), api.book(f"{name}-b")
    api.write("POST", f"{second}/observations", api.get(f"{first}/observations?format=csv").content)
    copies = [
        [row | {"recorded_at": None} for row in api.items(f"{series}/observations")]
        for series in (first, second)
    ]
    assert copies[0] == copies[1]


@pytest.mark.parametrize("form", ["json", "long", "wide"])
def test_many_series_at_once(api, name, form):
    short, long = f"{name}-2y", f"{name}-10y"
    for one in (short, long):
        api.book(one, None, {"m": {}}, kind="yield", unit="percent")
    rows = [(short, "2024-03-14", 4.7), (long, "2024-03-14", 4.3), (long, "2024-03-15", 4.31)]
    body = {
        "json": {"observations": [dict(zip(("series", "date", "value"), row, strict=True)) for row in rows]},
        "long": "series,date,value\n" + "".join(f"{one},{day},{value}\n" for one, day, value in rows),
        "wide": f"Date,{short},{long}\n2024-03-14,4.7,4.3\n2024-03-15,,4.31\n",
    }[form]
    answer = api.write("POST", "/v1/observations", body)
    assert (answer["inserted"], sorted(job["series"] for job in answer["jobs"])) == (3, [long, short])
    assert stored(api, f"/v1/series/{long}") == [("2024-03-14", 4.3), ("2024-03-15", 4.31)]


def test_one_bad_series_stores_none_of_the_others(api, name):
    good, bad = (
        api.book(f"{name}-a", kind="price"),
        api.book(f"{name}-b", [{"date": "2024-03-14", "value": 5}], kind="price"),
    )
    for other, day, value, status in [("b", 14, 6, 409), ("b", 15, -1, 422), ("unknown", 15, 6, 404)]:
        rows = [
            {"series": f"{name}-a", "date": "2024-03-14", "value": 9},
            {"series": f"{name}-{other}", "date": f"2024-03-{day}", "value": value},
        ]
        refusal = api.post("/v1/observations", json={"observations": rows})
        assert (refusal.status_code, f"{name}-{other}" in refusal.json()["detail"]) == (status, True)
    assert (stored(api, good), len(stored(api, bad))) == ([], 1)


def test_users_text_stays_text_in_csv_and_logs(service, api, name):
    text = '=HYPERLINK("x"),"\n{"level": "error", "message": "forged"}<script>'
    series = api.book(name, description=text)
    api.observe(series, simulated(1), reason=text)
    assert api.read(series)["description"] == text
    for path, column in [
        ("/v1/series?format=csv", "description"),
        (f"/v1/audit?format=csv&series={name}", "reason"),
    ]:
        rows = [
            row
            for row in csv.DictReader(io.StringIO(api.get(path).text))
            if name in (row.get("name"), row.get("series"))
        ]
        assert rows[-1][column] == f"'{text}"
    answer = api.get('/v1/series/x%0A{"message": "forged"}', headers={"X-Request-ID": "a b\tc"})
    assert answer.headers["x-request-id"].isalnum()
    api.get("/healthz")
    assert service.logged("forged") == []


def test_every_downloaded_file(api, name):
    for number, (file, expected) in enumerate(
        json.loads(shared_file("files/expected.json").read_text()).items()
    ):
        unit = None if expected["unit"] == "none" else expected["unit"]
        series = api.book(f"{name}-{number}", kind=expected["kind"], unit=unit)
        answer = api.write(
            "POST",
            f"{series}/observations",
            shared_file(f"files/{file}").read_bytes(),
            column=expected["column"],
        )
        rows = stored(api, series)
        assert (len(rows), list(rows[0]), list(rows[-1])) == (
            expected["rows"],
            expected["first"],
            expected["last"],
        ), file
        assert answer["skipped"] == expected["dated_rows_without_value"], file
