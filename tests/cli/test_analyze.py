import numpy as np
import pytest

from tests.cli.files import prices, write_csv
from tests.markets import garch_returns
from tests.shared_data import shared_file

POSITIONS = ["", 2e6, *[""] * 520, 3e6, *[""] * 37]
FILES = {
    "prices with daily positions and actual P&L": (
        {"Close": prices(560), "position": POSITIONS, "actual_pnl": 3e6 * garch_returns(560, 5)},
        ["--position", 1e6, "--currency", "USD"],
    ),
    "a short file of percentages, held short": ({"Return": 100 * garch_returns(300)}, ["--side", "short"]),
    "P&L": ({"PnL": 1e8 * garch_returns(400)}, ["--level", 0.995]),
    "yields": ({"Yield": prices(400) / 25}, ["--duration", 7, "--window", 120]),
}


def close_to(expected):
    """Equal but for rounding, at any depth."""
    if isinstance(expected, dict):
        return {field: close_to(value) for field, value in expected.items()}
    if isinstance(expected, list):
        return list(map(close_to, expected))
    return pytest.approx(expected, rel=1e-9) if isinstance(expected, float) else expected


@pytest.mark.parametrize("case", FILES)
def test_the_figures_are_the_services_on_the_same_file(run_alone, api, name, tmp_path, case):
    columns, options = FILES[case]
    file = write_csv(tmp_path / "a.csv", **columns)
    ours = run_alone.json("analyze", file, *options)
    spec, level = ours["spec"], ours["backtest"]["level"]
    shared = {field: spec[field] for field in ("side", "levels", "min_window")}
    shared |= {"window": spec["window"]} if "--window" in options else {}
    presets = ["gjr-evt", *(row["model"] for row in ours["comparison"]["items"])]
    series = api.book(
        name, None, {preset: {"preset": preset} | shared for preset in presets}, **ours["definition"]
    )
    stored = api.write("POST", f"{series}/observations", file.read_bytes())

    assert (ours["read_as"], ours["warnings"]) == (stored["read_as"], stored["warnings"])
    for row in ours["forecasts"]:
        latest = api.read(f"{series}/models/gjr-evt/forecasts/latest", level=row["level"])
        assert row == close_to({field: latest[field] for field in row})
    assert ours["backtest"] == close_to(api.read(f"{series}/models/gjr-evt/backtest", level=level))
    assert ours["capital"] == close_to(api.read(f"{series}/capital") | {"series": "a.csv"})
    ten_day = api.read(f"{series}/models/gjr-evt/ten-day", level=level)
    assert ours["ten_day"] == close_to({field: ten_day[field] for field in ours["ten_day"]})
    assert ours["comparison"] == close_to(api.read(f"{series}/comparison", level=level))
    assert ours["backtest"]["observations"] >= 200


@pytest.mark.parametrize(
    ("file", "reading"),
    [
        ("yahoo_n225_null.csv", ["column 'Adj Close'", "493 from 2017-01-04 to 2018-12-28; 21 rows without"]),
        ("yfinance_multirow_gspc.csv", ["501 from 2023-05-01 to 2025-04-29"]),
        ("nasdaq_fb_dollars.csv", ["newest first", "begin after 100 of the 252 returns", "(provisional)"]),
    ],
)
def test_a_download_gets_a_whole_answer_that_says_how_it_was_read(run_alone, file, reading):
    shown = run_alone.words("analyze", shared_file(f"files/{file}"))
    for expected in [
        *reading,
        "price, a guess: the values are all positive",
        "Charge",
        "kupiec",
        "fhs",
    ]:
        assert expected in shown


def test_the_printed_var_is_that_of_the_chosen_model_and_kind(run_alone, tmp_path):
    values = prices(300)
    file = write_csv(tmp_path / "a.csv", Close=values)
    chosen = ["--model", "historical", "--compare", "pot"]
    # Historical simulation by its definition.
    of_prices, of_levels = (np.quantile(-np.diff(quotes)[-250:], 0.99) for quotes in (np.log(values), values))
    assert f"99% {of_prices:.2%}" in run_alone.words("analyze", "-", *chosen, stdin=file.read_bytes())
    as_level = run_alone.words("analyze", file, *chosen, "--kind", "level")
    assert f"99% {of_levels:.3f} " in as_level
    assert "a guess" not in as_level


@pytest.mark.parametrize(
    ("columns", "options", "complaint"),
    [
        ({"Close": prices(30)}, [], "gives 29 returns"),
        ({"A": prices(99), "B": prices(99, 1)}, [], "--column"),
        ({"Close": prices(99)}, ["--model", "cevtt"], "Did you mean cevt"),
        ({"Close": prices(99)}, ["--kind", "yield"], "needs its unit"),
        ({"Close": prices(99)}, ["--kind", "log_return"], "--allow-unusual"),
        ({"Close": prices(99)}, ["--currency", "dollars"], "--currency"),
        ({"Close": prices(99)}, ["--min-window", 98], "none is left to judge"),
    ],
)
def test_a_refusal_says_what_to_do(run_alone, tmp_path, columns, options, complaint):
    assert complaint in run_alone.words(
        "analyze", write_csv(tmp_path / "a.csv", **columns), *options, exit_code=1
    )
