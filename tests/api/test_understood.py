"""What an upload of holdings and a set-up show back. Expected values are sizes times the simulated prices."""

from datetime import date

import numpy as np
import pytest

from tests.cli.files import prices
from tests.desk_files import as_csv
from tests.markets import weekdays

DAYS = weekdays(270)
PRICES = {
    "acme": prices(270, 1),
    "bolt": prices(270, 2),
    "Total": prices(270, 3),
    "EURUSD": prices(270, 4) / 90,
}


def market(columns=PRICES):
    return as_csv(
        [{"date": day} | {name: own[at] for name, own in columns.items()} for at, day in enumerate(DAYS)]
    )


def set_up(api, holdings, columns=PRICES, **options):
    files = {"prices": market(columns), "holdings": holdings}
    options = {"currency": "USD", "models": "historical", "wait": 600} | options
    return api.post("/v1/bank/setup", files=files, params=options)


def test_an_upload_shows_values_exposure_and_what_came_and_went(own_service):
    api = own_service.api
    first = (
        f"date,desk,series,quantity,ccy\n{DAYS[265]},a,acme,10,USD\n{DAYS[265]},b,bolt,-20,EUR\nTotal,,,-10,"
    )
    done = set_up(api, first).json()
    acme, bolt = (size * PRICES[name] for name, size in (("acme", 10), ("bolt", -20)))
    bolt *= PRICES["EURUSD"]
    top = done["understood"]["snapshots"][0]
    assert (top["portfolio"], top["came"]) == ("bank", ["a", "b"])
    assert (top["gross_amount"], top["net_amount"]) == pytest.approx(
        (acme[265] - bolt[265], acme[265] + bolt[265])
    )
    assert "The total in row 4 was left out." in done["warnings"]

    second = f"date,series,amount (USD)\n{DAYS[267]},bolt,-700\n{DAYS[267]},Total,200"
    preview, stored = (
        api.write("POST", "/v1/series/a/holdings", second, dry_run=dry) for dry in (True, False)
    )
    assert preview["understood"] == stored["understood"]
    (shown,) = stored["understood"]["snapshots"]
    assert (shown["date"], shown["came"], shown["went"]) == (DAYS[267], ["Total", "bolt"], ["acme"])
    assert (shown["gross_amount"], shown["net_amount"]) == pytest.approx((900, -500))
    held = {row["series"]: row["amount"] for row in api.items("/v1/series/a/holdings")}
    assert held == pytest.approx({"bolt": -700 / PRICES["EURUSD"][267], "Total": 200})
    assert api.write("POST", "/v1/series/a/holdings", second)["unchanged"] == 1
    refused = api.post("/v1/series/a/holdings", content=second.replace("USD", "CHF"))
    assert "no exchange rate between the two" in refused.json()["detail"]

    many = [{"desk": f"d{number}", "series": "acme", "amount": 1} for number in range(40)]
    many += [{"desk": "d39", "series": "Total", "amount": 1}]
    options = {"as_of": DAYS[-1], "create": True, "currency": "USD", "dry_run": True}
    found = api.write("POST", "/v1/holdings", as_csv(many), **options)["understood"]
    assert (found["portfolios"], found["came_count"], len(found["snapshots"])) == (40, 41, 10)
    assert found["snapshots"][0]["portfolio"] == "d39"


def test_a_set_up_with_misdated_holdings(own_service):
    api = own_service.api
    for dry_run in (True, False):
        refused = set_up(api, f"date,series,amount\n{date.today().year + 6}-03-14,acme,5", dry_run=dry_run)
        assert (refused.status_code, "far in the future" in refused.text) == (422, True)
    assert api.items("/v1/series") == []

    tomorrow = weekdays(271)[-1]
    early = set_up(api, f"date,series,amount\n{tomorrow},acme,5000", regime="basel2.5").json()
    assert any("no VaR and no charge yet" in warning for warning in early["warnings"])
    again = set_up(api, f"date,series,amount\n{DAYS[-1]},acme,5000", regime="basel2.5").json()
    assert not any("no charge" in warning for warning in again["warnings"])
    assert api.read("/v1/series/portfolio/capital")["regime"] == "basel2.5"


def test_a_set_up_sums_up_its_warnings(own_service):
    stuck = {f"s{number}": prices(270, number) for number in range(30)}
    for number, own in enumerate(stuck.values()):
        own[100 + number : 108 + number] = own[100 + number]
    stuck["s7"] = stuck["s7"] * np.where(np.arange(270) < 200, 1, 0.5)
    done = set_up(own_service.api, "series,amount\ns1,5", stuck, dry_run=True).json()
    assert len(done["all_warnings"]) > 30
    assert len(done["warnings"]) <= 3
    assert any("29 more like it, for s1, " in warning for warning in done["warnings"])
    assert any(warning.startswith("s7: ") and "split" in warning for warning in done["warnings"])
