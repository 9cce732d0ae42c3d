"""The files that the tutorial starts from: the demo's markets, the holdings of three desks, and a bond."""

from datetime import date
from pathlib import Path

from app.cli.demo.markets import CRASH, History, histories
from app.errors import SetupError

_FIRST_PRICE = date(2007, 1, 1)
_COLUMNS = ("sp500", "nasdaq", "wti", "eurusd")
_HOLDINGS = """\
portfolio,date,series,amount,quantity,currency
equities,2017-09-01,sp500,30000000,,USD
equities,2017-09-01,nasdaq,-8000000,,USD
technology,2017-09-01,nasdaq,12000000,,USD
energy,2017-09-01,wti,,100000,USD
technology,2018-07-02,nasdaq,15000000,,USD
"""
_BOND = """\
date,series,type,quantity,curve,coupon,frequency,maturity
2018-10-10,note-2028,bond,20000000,eur,2.5%,1,2028-08-15
"""
# Each tenor's yield is this share of the simulated ten-year one.
_TENORS = {"2Y": 0.6, "5Y": 0.8, "10Y": 1.0}


def write_examples(folder: Path) -> list[Path]:
    """A file that is there with other content may be the user's own, so then nothing is written."""
    markets = histories()
    history = [day for day in markets["sp500"] if _FIRST_PRICE <= day < CRASH]
    texts = {
        folder / "example-prices.csv": _prices(markets, history),
        folder / "example-holdings.csv": _HOLDINGS,
        folder / "example-next-day.csv": _prices(markets, [CRASH]),
        folder / "example-yields.csv": _yields(markets["euro-10y"], [*history, CRASH]),
        folder / "example-bond.csv": _BOND,
    }
    try:
        for file, text in texts.items():
            if file.exists() and file.read_bytes() != text.encode():
                raise SetupError(f"{file} exists, and is not the example. Move it, or name another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in texts.items():
            file.write_bytes(text.encode())
    except OSError as error:
        raise SetupError(f"Cannot write {error.filename}: {error.strerror}. Name another folder.") from None
    return list(texts)


def _prices(markets: dict[str, History], days: list[date]) -> str:
    rows = [[str(day), *(str(markets[name].get(day, "")) for name in _COLUMNS)] for day in days]
    return "".join(",".join(row) + "\n" for row in [["date", *_COLUMNS], *rows])


def _yields(ten_years: History, days: list[date]) -> str:
    rows = [[str(day), *(f"{share * ten_years[day]:.4f}" for share in _TENORS.values())] for day in days]
    return "".join(",".join(row) + "\n" for row in [["date", *_TENORS], *rows])
