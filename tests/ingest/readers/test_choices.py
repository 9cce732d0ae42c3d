"""Every refusal that offers `choices` is followed down each of them, and one must end at the right values."""

import ast
import datetime
import re
import traceback
from pathlib import Path

import app.ingest
from app.errors import Invalid
from app.ingest.checks.observations import check_decimal_guess
from app.ingest.readers.backtests import read_backtest
from app.ingest.readers.classifications import read_classifications
from app.ingest.readers.forecasts import read_forecasts
from app.ingest.readers.holdings import read_holdings
from app.ingest.readers.many import read_many
from app.ingest.readers.scenario_pnl import read_scenario_pnl
from app.ingest.readers.series import read_series
from app.inputs import HoldingsChoices, ReadOptions
from tests.ingest.reading import pairs, values, weekdays

OFFERS = re.compile(r"choices=|\b(choose|offer|ambiguous|other_level|no_date_column|_zero_prices)\(")
DAY = "2024-03-14"


def series(data, recent=(), **options):
    reading = read_series(data, ReadOptions(**options), "price", None)
    check_decimal_guess(reading, "price", recent)
    return pairs(reading)


def many(data, **options):
    readings = read_many(data, ReadOptions(**options), dict.fromkeys("ab", ("price", None)))
    return {name: values(reading) for name, reading in readings.items()}


def backtest(data, var_column=None, es_column=None, level=0.99, **options):
    found = read_backtest(data, ReadOptions(**options), var_column, es_column, float(level))
    return found.returns[0], found.var[0], found.es and found.es[0]


def held(data, size=None, table=None, rate_units=None, **options):
    choices = HoldingsChoices(size=size, table=table, rate_units=rate_units)
    return read_holdings(data, ReadOptions(**options), {"a"}, portfolio="desk", choices=choices).snapshots


def holdings(data, **options):
    return [(str(day), row.amount, row.quantity) for (_, day), (row,) in held(data, **options).items()]


def bonds(data, **options):
    return [
        (row.instrument.coupon, str(row.instrument.maturity)) for (row,) in held(data, **options).values()
    ]


def scenarios(data, **options):
    return [
        list(vector.values()) for vector in read_scenario_pnl(data, ReadOptions(**options)).vectors.values()
    ]


def forecasts(data, var_column=None, level=None, **options):
    found = read_forecasts(data, ReadOptions(**options), level=level and float(level), var_column=var_column)
    return [row[:3] for row in found.forecasts]


def classifications(data, **options):
    return read_classifications(data, ReadOptions(**options), ["a"]).items["a"].risk_class


def html(*closes):
    return "".join(f"<table><tr><td>date<td>close<tr><td>{DAY}<td>{close}</table>" for close in closes)


STACKED = f"permno,date,ticker,prc,ret\n1,{DAY},A,1.5,0.1\n2,{DAY},B,2.5,0.2"
TWO_UNITS = "date,return,pnl,var\n" + "\n".join(f"{day},0.01,10000,25000" for day in weekdays(12))
FORECAST = [(datetime.date(2024, 3, 14), 0.99, 2)]
BOND = f"date,id,type,quantity,curve,frequency,coupon,maturity\n{DAY},b,bond,1,usd,2,"
CLASSES = "".join(
    f"<table><tr><td>series<td>risk_class<tr><td>a<td>{one}</table>" for one in ("fx", "equity")
)
CASES = [
    (classifications, CLASSES, {}, "equity"),
    (series, "date,close\n04/03/2024,1.5", {}, [("2024-03-04", 1.5)]),
    (series, "date,close\n1402/12/24,1.5", {}, [(DAY, 1.5)]),
    (series, "timestamp,close\n-252374400,1.5", {}, [("1962-01-02", 1.5)]),
    (series, f"date;close\n{DAY};1.234", {}, [(DAY, 1234)]),
    (series, f"date,close\n{DAY},1.234", {"recent": [1230.0]}, [(DAY, 1234)]),
    (series, f"date,a,b\n{DAY},1.5,2.5", {}, [(DAY, 2.5)]),
    (series, f"date,a,b\n{DAY},1.5,2.5", {"column": "c"}, [(DAY, 2.5)]),
    (series, f"date,a,b\n{DAY},1.5,2.5", {"column": "date"}, [(DAY, 2.5)]),
    (series, f"date,a,a\n{DAY},1.5,2.5", {"column": "a"}, [(DAY, 2.5)]),
    (series, f"date,close,b\n{DAY},1.5,2.5", {"covariates": "c"}, [(DAY, 1.5)]),
    (series, f"date,a,b\n{DAY},,2.5", {"column": "a"}, [(DAY, 2.5)]),
    (series, f"traded,settled,close\n{DAY},2024-03-18,1.5", {}, [(DAY, 1.5)]),
    (series, f"date,close\n{DAY},1.5", {"date_column": "day"}, [(DAY, 1.5)]),
    (series, html(1.5, 2.5), {}, [(DAY, 2.5)]),
    (series, html(1.5, 2.5), {"sheet": "rates"}, [(DAY, 2.5)]),
    (series, f'{{"prices": [["{DAY}", 1.5]], "volumes": [["{DAY}", 900]]}}', {}, [(DAY, 1.5)]),
    (series, STACKED, {}, [(DAY, 2.5)]),
    (series, STACKED, {"column": "prc"}, [(DAY, 2.5)]),
    (series, STACKED, {"column": "C"}, [(DAY, 2.5)]),
    (series, f"permno,date,prc,ret\n10001,{DAY},1.5,0.1\n10002,{DAY},2.5,0.2", {}, [(DAY, 2.5)]),
    (series, f"date,close\n{DAY},1.5\n2024-03-15,0\n2024-03-18,halted", {}, [(DAY, 1.5)]),
    (series, f"date,close\n{DAY},110'285", {}, [(DAY, 110.890625)]),
    (series, f"date,close\n{DAY},110'285", {}, [(DAY, 110285)]),
    (series, f"date,close\n{DAY},450'6", {}, [(DAY, 450.75)]),
    (series, f"date,close\n{DAY},1'48", {"fractions": "ticks"}, [(DAY, 1.75)]),
    (many, f"date,a,b\n{DAY},1.5,0\n2024-03-15,1.25,2.5", {}, {"a": [1.5, 1.25], "b": [2.5]}),
    (many, f"date,name,isin,close\n{DAY},a,b,1.5\n{DAY},b,a,2.5", {}, {"a": [2.5], "b": [1.5]}),
    (many, STACKED, {}, {"a": [1.5], "b": [2.5]}),
    (backtest, f"date,clean pnl,actual pnl,VaR 95,VaR 99\n{DAY},1.5,2.5,3,4", {}, (2.5, 4, None)),
    (backtest, f"date,pnl,VaR 1d,VaR 10d,ES a,ES b\n{DAY},1.5,3,9,4,5", {}, (1.5, 3, 5)),
    (backtest, f"date,pnl,VaR 5%\n{DAY},1.5,3", {}, (1.5, 3, None)),
    (backtest, f"date,pnl,VaR,level\n{DAY},1.5,3,0.95", {}, (1.5, 3, None)),
    (backtest, TWO_UNITS, {"column": "return"}, (10000, 25000, None)),
    (holdings, f"date,ticker,shares,market value\n{DAY},a,10,500", {}, [(DAY, None, 10)]),
    (holdings, f"date,ticker,amount,market value\n{DAY},a,10,500", {}, [(DAY, 500, None)]),
    (holdings, f"run,maturity,ticker,amount\n{DAY},2030-05-15,a,10", {}, [(DAY, 10, None)]),
    (holdings, f"date,stock,holding\n{DAY},a,58", {}, [(DAY, None, 58)]),
    (holdings, f"date,stock,position,weight\n{DAY},a,58,0.5", {}, [(DAY, 58, None)]),
    (holdings, f"date,ticker,shares\n{DAY},a,1\n\ndate,symbol,qty\n{DAY},a,2", {}, [(DAY, None, 2)]),
    (bonds, BOND + "0.125,2030-05-15", {}, [(0.00125, "2030-05-15")]),
    (bonds, BOND + "2.5,01/02/2030", {}, [(0.025, "2030-02-01")]),
    (scenarios, f"as_of,shock,base,pnl\n2024-04-02,{DAY},900,1.5", {}, [[1.5]]),
    (forecasts, f"date,risk,limit\n{DAY},2,5", {}, FORECAST),
    (forecasts, f"as_of,VaR HS,VaR MC\n{DAY},1,2", {}, FORECAST),
    (forecasts, f"as_of,VaR 99\n{DAY},2", {"level": 0.95}, FORECAST),
]


def follow(reader, data, options, raised_at, tried=()):
    """Every result that some path of choices ends in."""
    assert options not in tried, f"The choices lead round in a circle: {tried}"
    try:
        return [reader(data, **options)]
    except Invalid as refusal:
        option, choices = refusal.extras.get("option"), refusal.extras.get("choices", [])
        for error in filter(None, [choices and refusal, refusal.__context__]):
            raised_at |= {
                (frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)
            }
    paths = (
        follow(reader, data, options | {option: choice}, raised_at, (*tried, options)) for choice in choices
    )
    return [result for path in paths for result in path]


def test_one_of_the_choices_gets_there():
    raised_at = set()
    for reader, text, options, expected in CASES:
        found = set()
        assert expected in follow(reader, text.encode(), options, found), (text, options)
        assert found, f"Nothing was refused: {text}"
        raised_at |= found
    offering = {
        (str(path), node.lineno)
        for path in Path(app.ingest.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Raise) and OFFERS.search(ast.unparse(node))
    }
    assert offering, "The search for refusals no longer finds any."
    assert offering - raised_at == set(), "These refusals need a case above."
