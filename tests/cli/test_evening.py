"""`tailwatch evening`: two weeks of a strict bank, with one command a night."""

import re
import shlex

import pandas as pd
import pytest

from tests.cli.conftest import Terminal
from tests.evenings import HELD, NIGHTS, PRICES, SET_UP, Bank, holdings, prices

NEW_SHARE, DELISTING, LATE, NEW_DESK, HOLIDAY, ROLL, WRONG, MATURITY = NIGHTS[1:9]
YIELDS = pd.DataFrame({"usd-1M": PRICES["novum"] / 10, "usd-1Y": PRICES["zenith"] / 15}).round(4)


def bond(day):
    """The only holding of its desk, and the only one that needs the curve."""
    header = "portfolio,date,id,type,quantity,curve,coupon,frequency,maturity"
    return f"{header}\ntreasury,{day},note,bond,5000000,usd,2.5%,2,{MATURITY}\n"


def terminals(bank):
    return [Terminal({"TAILWATCH_URL": bank.service.url, "TAILWATCH_KEY": key}) for key in bank.keys.values()]


def files_of(day):
    """What the bank's systems export on a night, when none of them slips."""
    held = {desk: dict(own) for desk, own in HELD.items()}
    gone = ["zenith"] * (day >= DELISTING) + ["oil-sep"] * (day > ROLL) + ["london"] * (day == HOLIDAY)
    files = {"prices.csv": prices(day, gone, **({"novum": PRICES["novum"][day]} if day >= NEW_SHARE else {}))}
    if day >= NEW_SHARE:
        held["equities"]["novum"] = 5e5
    if day == NEW_SHARE:
        files["history.csv"] = PRICES.loc[:day, ["novum"]].to_csv()
    files["reference.csv"] = "series,end_date\n" + f"zenith,{NEW_SHARE}\n" * (day >= DELISTING)
    if day > DELISTING:
        del held["equities"]["zenith"]
    if day >= ROLL:
        held["energy"] = {"oil-oct": -2e6}
    if day >= NEW_DESK:
        held["growth"] = {"novum": 2e6, "acme": -1e6}
    if day == HOLIDAY:
        del held["uk"]
    if day <= MATURITY:
        files |= {"curve.csv": YIELDS.loc[[day]].to_csv(), "treasury.csv": bond(day)}
    files["front-office.csv"] = f"date,portfolio,actual_pnl\n{day},equities,1200\n"
    files["front-office.csv"] += f"{day},growth,-300\n" * (day >= NEW_DESK)
    return files | {"positions.csv": holdings(day, held)}


def test_in_two_weeks_only_the_late_and_the_wrong_price_need_a_person(own_service, tmp_path):
    bank, api = Bank(own_service, strict=True, daily=True), own_service.api
    scheduler, officer = terminals(bank)
    rates = {"create": True, "kind": "yield", "unit": "percent", "currency": "USD"}
    api.write("POST", "/v1/observations", YIELDS.loc[:SET_UP].to_csv(), **rates)
    points = [{"tenor": name[4:], "series": name} for name in YIELDS]
    api.write("PUT", "/v1/curves/usd", {"currency": "USD", "quote": "zero", "points": points})
    api.write("POST", "/v1/holdings", bond(SET_UP), parent="bank")

    def night(day, files, *options, by=scheduler, exit_code=0):
        (folder := tmp_path / day).mkdir(exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text)
        return by.words("evening", day, folder, "--create", "--parent", "bank", *options, exit_code=exit_code)

    printed = {}
    for day in NIGHTS:
        files = files_of(day)
        if day == LATE:
            late = night(
                day,
                files | {"prices.csv": prices(day, ["zenith", "acme"], novum=PRICES["novum"][day])},
                exit_code=7,
            )
            assert f"Late price 'acme' has not reached {day}, which holds up bank, equities." in late
            assert "There is no charge of" in scheduler.words(
                "capital", "--as-of", day, "--fail-on", "red", exit_code=7
            )
            scheduler("capital", "bank", "--as-of", day, "--fail-on", "red", exit_code=7)
        if day == WRONG:
            slipped = files["prices.csv"].replace(str(PRICES["acme"][day]), f"{PRICES['acme'][day] * 10:.3f}")
            wrong = night(day, files | {"prices.csv": slipped}, exit_code=7)
            assert f"rests on the move of 'acme' on {day}, which nobody has reviewed" in wrong
            assert "--restate --reason TEXT" in night(day, files, exit_code=1)
            night(day, files, "--restate", "--reason", "The vendor's decimal slipped.", by=officer)
        printed[day] = night(day, files)
        charge = api.read("/v1/series/bank/capital")
        assert charge["as_of"] == day and f"Charge {charge['total_10d_amount']:,.0f} USD" in printed[day]
        assert printed[day].endswith(f"The evening of {day} is complete.")
        audited = api.items("/v1/audit")
        night(day, files)
        assert api.items("/v1/audit") == audited

    assert "New series novum (price in USD, weekdays)" in printed[NEW_SHARE]
    assert "New desks growth Joined the parent growth" in printed[NEW_DESK]
    assert "No longer held oil-sep by energy" in printed[ROLL]
    assert api.read("/v1/series/uk/capital", as_of=HOLIDAY)["as_of"] == NEW_DESK
    assert [bank.found(day) for day in NIGHTS] == [[]] * 10
    scheduler("capital", "--as-of", "2019-08-24", "--fail-on", "red")
    # The new desk is short of acme, so the wrong price gave it a violation, which the correction took away.
    alerts = [(one["kind"], one["series"], one["date"]) for one in bank.alerts("guarded", "restated")]
    assert alerts == [("restated", "acme", WRONG), ("guarded", "growth", WRONG)]
    live = [one["date"] for one in api.items("/v1/series/bank/models/historical/forecasts") if one["live"]]
    assert live == NIGHTS
    # On London's holiday its share stands still, and the pound moves it.
    move = PRICES.loc[HOLIDAY] / PRICES.loc[NEW_DESK] - 1
    expected = 2e6 * move["acme"] + 2.5e6 * move["novum"] - 2e6 * move["oil-sep"]
    expected += 1.5e6 * PRICES["gbpusd"][NEW_DESK] * move["gbpusd"]
    treasury = {one["date"]: one["value"] for one in api.items("/v1/series/treasury/observations")}
    assert list(treasury) == NIGHTS[: NIGHTS.index(MATURITY) + 1] and all(list(treasury.values())[:-1])
    expected += treasury[HOLIDAY]
    assert api.items("/v1/series/bank/observations", since=HOLIDAY)[0]["value"] == pytest.approx(expected)


def test_the_remedies_that_it_prints_work(own_service, tmp_path):
    bank, day = Bank(own_service), NIGHTS[0]
    scheduler, officer = terminals(bank)
    (tmp_path / "empty").mkdir()
    assert "holds no file" in scheduler.words("evening", day, tmp_path / "empty", exit_code=1)
    assert "YYYY-MM-DD" in scheduler.words("evening", "prices.csv", exit_code=2)
    (tmp_path / "p.csv").write_text(prices(day, ["zenith", "gbpusd"]))
    (tmp_path / "h.csv").write_text(holdings(day, {"pension": {"acme": 1e6}}))
    assert "add --parent NAME" in scheduler.words("evening", day, tmp_path, exit_code=1)

    told = scheduler.words("evening", day, tmp_path, "--create", exit_code=7)
    remedies = {" ".join(one.split()[:3]): one for one in re.findall(r"`tailwatch (.*?)`", told)}
    for start in ("series end zenith", "close gbpusd --date", "series create pension"):
        assert scheduler.json("evening", "latest", exit_code=7)["status"] == "incomplete"
        officer(*shlex.split(remedies[start].replace("DATE", SET_UP)))
    seen = scheduler.json("evening", day)["known_at"]
    assert f"(ends {SET_UP})" in scheduler.words("series", "list")

    officer("series", "create", "oil-sep", "--currency", "GBP", "--restate", "--reason", "It is in pounds.")
    assert "have changed since you saw them" in officer.words(
        "sign-offs", "add", "--known-at", seen, exit_code=1
    )
    assert "has no end date" in officer.words("series", "end", "zenith", "--remove")
