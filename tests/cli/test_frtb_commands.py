"""The commands, `analyze` and the report give the figures that tests/api/test_frtb.py holds the API to."""

import pandas as pd
import pytest

from tests.api.test_frtb import AMOUNTS, FIRST, LOADED, PRICES, Book, expected, figures
from tests.books import records, report, workbook
from tests.cli.conftest import Terminal
from tests.plain_frtb import DAYS, IN_DOLLARS, SERIES
from tests.processes import ADMIN_KEY

CLASSES = "series,risk_class,liquidity_horizon\n" + "".join(
    f"b-{k},{v[0]},{v[1]}\n" for k, v in SERIES.items()
)


def test_from_classifying_to_the_report(own_service, tmp_path):
    api, run = own_service.api, Terminal({"TAILWATCH_URL": own_service.url, "TAILWATCH_KEY": ADMIN_KEY})
    book = Book(api, "b", classified=False, on=False, top=True)
    assert "6 of the held series have no class" in run.words("classes", "list", "--unclassified")
    assert "tailwatch frtb on b" in run.words("frtb", "show", "b", exit_code=1)
    assert "Would change 1 series" in run.words("classes", "set", "b-oil", "--no-modellable", "--dry-run")
    (tmp_path / "classes.csv").write_text(CLASSES)
    assert "Changed 7 series" in run.words("classes", "upload", tmp_path / "classes.csv")
    assert "FRTB is on" in run.words("frtb", "on", "b", "--effective-from", DAYS[FIRST])
    inputs = "--default-risk", 1e5, "--all", 9e6, "--modelled", 8e6, "--others", 2e6
    run("frtb", "inputs", "b", "--as-of", DAYS[LOADED], *inputs)
    found, history = run.json("frtb", "show", "b"), book.history()
    assert found == book.frtb() and figures(found) == expected(LOADED)
    for command in (["show", "b"], ["history", "b"]):
        printed = run.words("frtb", *command)
        assert all(
            f"{found[one]:,.0f}" in printed
            for one in ("charge_amount", "total_amount", "basel_charge_amount")
        )
    split = run.json("classes", "var", "b")
    for command in ("var", "history"):
        assert f"{split['items'][0]['var_amount']:,.0f}" in run.words("classes", command, "b")
    assert "FRTB charge" in run.words("what-if", "b", "--amount", "b-small=1000000")
    run("limits", "set", "b", "frtb", "--measure", "frtb", "--amount", 1e9)

    sheets = workbook(api)
    mr2 = {row["Figure"]: row for row in records(sheets, "FRTB MR2")}
    imccs = [row["imcc_amount"] for row in history]
    assert [mr2["IMCC"][one] for one in ("Last", "Mean", "Highest", "Lowest", "Days")] == pytest.approx(
        [imccs[-1], sum(imccs) / 5, max(imccs), min(imccs), 5]
    )
    total = mr2["Total, with the standardised charges"]
    assert (total["Last"], total["Days"]) == (pytest.approx(found["total_amount"]), 1)
    *classes, less, whole = (row["Last"] for row in records(sheets, "Risk classes"))
    assert classes == pytest.approx([one["var_amount"] for one in split["items"]])
    assert sum(classes) - less == pytest.approx(whole)
    both = records(sheets, "Two charges")[-1]
    assert [both["Basel II"], both["FRTB"]] == pytest.approx(
        [found["basel_charge_amount"], found["charge_amount"]]
    )
    page = report(api).text
    for words in ("MR2 <span>under FRTB", "MR3 <span>under Basel II", f"{found['charge_amount']:,.0f}"):
        assert words in page
    assert "FRTB is off" in run.words("frtb", "off", "b")
    assert "MR2 <span>" not in report(api).text


def test_analyze_gives_the_classes_and_the_charge(run_alone, tmp_path):
    prices = pd.DataFrame(PRICES, DAYS).iloc[: LOADED + 1]
    prices.iloc[: SERIES["young"][2], prices.columns.get_loc("young")] = None
    prices.to_csv(tmp_path / "prices.csv", index_label="date")
    rows = [f"{DAYS[FIRST]},{k},{v},{'USD' if k in IN_DOLLARS else 'EUR'}\n" for k, v in AMOUNTS.items()]
    (tmp_path / "held.csv").write_text("date,series,amount,currency\n" + "".join(rows))
    (tmp_path / "classes.csv").write_text(CLASSES.replace("b-", ""))
    command = ["analyze", tmp_path / "prices.csv", "--holdings", tmp_path / "held.csv", "--currency", "EUR"]
    command += ["--model", "historical", "--compare", "historical"]
    found = run_alone.json(*command, "--classes", tmp_path / "classes.csv")
    assert figures(found["frtb"]) == expected(LOADED) and found["frtb"]["average_days"] == 5
    assert [one["series"] for one in found["risk_classes"]["items"]] == [2, 3, 1, 1]
    printed = run_alone.words(*command, "--frtb")
    assert "Unclassified 6" in printed and "count as commodities" in printed
