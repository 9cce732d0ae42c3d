"""A small bank in New York and London in the summer of 2019, and the files of its evenings."""

import numpy as np
import pandas as pd

from app.services.access import create_key
from app.store.database import Database
from tests.markets import weekdays
from tests.processes import Api

DAYS = weekdays(320, "2018-06-11")
NIGHTS = DAYS[-10:]
"""From Monday 19 August. London is shut on the 26th."""
FIRST, SET_UP = DAYS[-18], DAYS[-11]
LONDON_SHUT = ["2018-08-27", "2018-12-25", "2018-12-26", "2019-01-01", "2019-04-19", "2019-04-22"]
LONDON_SHUT += ["2019-05-06", "2019-05-27", "2019-08-26"]
STARTS = {"acme": 100, "zenith": 40, "oil-sep": 55, "oil-oct": 56, "london": 7, "gbpusd": 1.3, "novum": 20}
HELD = {
    "equities": {"acme": 3e6, "zenith": 1e6},
    "energy": {"oil-sep": -2e6},
    "uk": {"london": 1.5e6},
}


def market():
    moves = np.random.default_rng(20).normal(0, 0.008, (len(DAYS), len(STARTS)))
    table = pd.DataFrame(
        np.exp(moves.cumsum(axis=0)) * list(STARTS.values()), pd.Index(DAYS, name="date"), STARTS
    )
    table.loc[LONDON_SHUT, "london"] = np.nan
    return table.round(4)


PRICES = market()
LISTED = [name for name in STARTS if name != "novum"]


def prices(day, without=(), **others):
    return PRICES.loc[[day], LISTED].drop(columns=list(without)).assign(**others).to_csv()


def holdings(days, held=HELD):
    rows = [
        f"{desk},{day},{name},{amount:.0f},{'GBP' if name == 'london' else 'USD'}\n"
        for day in ([days] if isinstance(days, str) else days)
        for desk, own in held.items()
        for name, amount in own.items()
    ]
    return "portfolio,date,series,amount,currency\n" + "".join(rows)


class Bank:
    """Set up to the Friday before the NIGHTS. With `daily`, holdings have come on every evening."""

    def __init__(self, service, *, strict=False, daily=False):
        self.service, self.api = service, service.api
        database = Database(service.settings["database_url"])
        self.keys = {role: create_key(database, f"the-{role}", role) for role in ("feeder", "officer")}
        database.close()
        self.feeder, self.officer = (Api(service.url, key) for key in self.keys.values())
        files = {
            "prices": PRICES.loc[:SET_UP, LISTED].to_csv(),
            "holdings": holdings(DAYS[-18:-10] if daily else FIRST),
        }
        options = {
            "currency": "USD",
            "models": "historical",
            "regime": "basel2.5",
            "define": "london:calendar=XLON",
        }
        done = self.api.post("/v1/bank/setup", files=files, params=options | {"wait": 600})
        assert done.status_code == 200, done.text
        self.api.write("PUT", "/v1/bank", {"strict": strict})

    def send(self, day, files, status=200, caller=None, **options):
        parts = [("file", (name, text.encode())) for name, text in files.items()]
        answer = (caller or self.feeder).post(
            f"/v1/evenings/{day}", files=parts, params=options | {"wait": 600}
        )
        assert answer.status_code == status, answer.text
        return answer.json()

    def found(self, day="latest", **query):
        evening = self.api.read(f"/v1/evenings/{day}", **query)
        assert evening["status"] == ("incomplete" if evening["findings"] else "complete")
        return [(one["kind"], one["series"]) for one in evening["findings"]]

    def alerts(self, *kinds):
        return [one for one in self.api.items("/v1/alerts") if one["kind"] in kinds]
