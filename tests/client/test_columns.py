"""What reaches the service from each kind of container, read back from it."""

import datetime as dt
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from app.client import BadInput

DAYS = ["2020-01-06", "2020-01-07", "2020-01-08"]
VALUES = [0.01, -0.02, 0.003]
INDEX = pd.DatetimeIndex(DAYS)
CSV = "Date,Return\n" + "".join(f"{day},{value}\n" for day, value in zip(DAYS, VALUES, strict=True))


@pytest.fixture
def series(client, name):
    return client.define_series(name, "log_return").name


def stored(client, series):
    return {str(row.date): row.value for row in client.observations(series)}


@pytest.mark.parametrize(
    "arguments",
    [
        (VALUES, DAYS),
        (iter(VALUES), map(dt.date.fromisoformat, DAYS)),
        (np.array(VALUES), np.array(DAYS, "datetime64[D]")),
        (np.array(VALUES, np.float32), np.array(DAYS, "datetime64[ns]")),
        (dict(zip(DAYS, map(Decimal, map(str, VALUES)), strict=True)),),
        (pd.Series(VALUES, INDEX)[::-1],),
        (pd.Series(VALUES, DAYS, dtype="Float64"),),
        (pd.Series(VALUES, INDEX, dtype="float32"),),
        (pd.Series(VALUES, INDEX.to_period("D")),),
        (pd.Series(VALUES, INDEX.tz_localize("Asia/Tokyo")),),
        (pd.Series(VALUES, INDEX.tz_localize("America/New_York")),),
        (pd.Series(VALUES), pd.Series(INDEX)),
    ],
)
def test_every_container_stores_the_same_days(client, series, arguments):
    assert client.upload(series, *arguments).inserted == 3
    assert stored(client, series) == dict(zip(DAYS, VALUES, strict=True))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((pd.Series(VALUES, INDEX.tz_localize("Asia/Tokyo").tz_convert("UTC")),), "time zone"),
        ((pd.Series([np.nan, 0.01, 0.02], INDEX),), "1 of 3 figures, the first on 2020-01-06"),
        ((pd.Series([0.01, pd.NA, 0.02], INDEX, dtype="Float64"),), "first on 2020-01-07"),
        ((np.ma.array(VALUES, mask=[0, 0, 1]), DAYS), "first on 2020-01-08"),
        (([0.01, np.inf, 0.02], DAYS), "infinity"),
        (([True, False, True], DAYS), "not a number"),
        ((["0.01"], DAYS[:1]), "not a number"),
        ((pd.Series(VALUES),), "no dates"),
        ((VALUES, DAYS[:2]), "2 dates for 3"),
        ((VALUES, ["06/01/2020", *DAYS[1:]]), "not a day"),
        ((VALUES, [1, 2, 3]), "not a day"),
        ((pd.Series(VALUES, pd.DatetimeIndex([None, *DAYS[1:]])),), "not a day"),
        ((pd.Series(VALUES, pd.period_range("2020-01", periods=3, freq="M")),), "not a day"),
        ((pd.Series(VALUES, INDEX), DAYS[::-1]), "differ"),
        ((pd.DataFrame({"a": VALUES}, INDEX),), "one dimension"),
        (("prices.csv",), "must be a list"),
        ((set(VALUES), DAYS), "must be a list"),
        ((pd.Series(pd.to_timedelta([1, 2, 3], "D"), INDEX),), "not a number"),
        (([], []), "no value"),
    ],
)
def test_what_could_be_misread_is_refused(client, series, arguments, complaint):
    with pytest.raises(BadInput, match=complaint):
        client.upload(series, *arguments)
    assert stored(client, series) == {}


def test_missing_days_are_left_out_only_on_request_and_counted(client, series):
    result = client.upload(series, pd.Series([0.01, np.nan, 0.02], INDEX), skip_missing=True)
    assert (result.inserted, result.skipped) == (2, 1)
    assert stored(client, series) == {DAYS[0]: 0.01, DAYS[2]: 0.02}


def test_further_columns_are_matched_by_date(client, series):
    covariates = pd.DataFrame({"vix": [14.0, np.nan, 12.0]}, INDEX[::-1])
    client.upload(
        series,
        pd.Series(VALUES, INDEX),
        position={DAYS[1]: 5e6},
        actual_pnl=[1, 2, None],
        covariates=covariates,
    )
    assert [(row.position, row.actual_pnl, row.covariates) for row in client.observations(series)] == [
        (None, 1, {"vix": 12}),
        (5e6, 2, None),
        (None, None, {"vix": 14}),
    ]


def test_a_position_is_never_dropped_silently(client, series):
    with pytest.raises(BadInput, match="2020-01-09"):
        client.upload(series, VALUES, DAYS, position={"2020-01-09": 1e6})
    with pytest.raises(BadInput, match="2020-01-07 has a position"):
        client.upload(series, [0.01, None, 0.02], DAYS, position=[1, 2, 3], skip_missing=True)


def test_var_is_matched_to_returns_by_date(client):
    returns, var = pd.Series(VALUES, INDEX), pd.Series([0.5, 0.5, 0.01], INDEX[[2, 0, 1]])
    # Only the loss of 0.02 on the second day is above its VaR; by place, none is.
    assert client.calculate_backtest(returns, var).violations == 1
    with pytest.raises(BadInput, match="var lacks 1 of 3"):
        client.calculate_backtest(returns, var[:2])
    with pytest.raises(BadInput, match="different indexes"):
        client.calculate_backtest(pd.Series(VALUES), pd.Series([0.1, 0.1, 0.1], [1, 2, 3]))


def test_a_file_is_a_path_an_open_file_or_bytes(client, series, tmp_path):
    path = tmp_path / "returns.csv"
    path.write_text(CSV)
    assert client.upload_file(series, path).inserted == 3
    for file in (str(path), CSV.encode(), io.BytesIO(CSV.encode()), io.StringIO(CSV)):
        assert client.upload_file(series, file).unchanged == 3
    with pytest.raises(BadInput, match="Cannot read"):
        client.upload_file(series, tmp_path / "absent.csv")


def test_a_frame_fills_a_series_a_column(client, series):
    other = client.define_series(f"{series}-b", "log_return").name
    frame = pd.DataFrame({series: VALUES, other: [0.02, np.nan, 0.01]}, INDEX)
    with pytest.raises(BadInput, match=other):
        client.upload_many(frame)
    result = client.upload_many(frame, skip_missing=True)
    assert [(one.inserted, one.skipped) for one in result.series] == [(3, 0), (2, 1)]
    assert stored(client, other) == {DAYS[0]: 0.02, DAYS[2]: 0.01}
    assert client.upload_many_file(frame.to_csv(index_label="date").encode()).unchanged == 5


def test_a_moment_without_a_time_zone_is_refused(client, series):
    with pytest.raises(BadInput, match="time zone"):
        client.observations(series, known_at=dt.datetime.now())
