"""`queued-0002.dump` was taken from 1.1.0 with an evening's jobs and a policy's figures still in the queue.

Beside it is what 1.1.0 answered then, and once its own worker had finished.
"""

import gzip
import json

import pytest

from tests.processes import Process, Service, eventually, sql, tailwatch
from tests.released import sample_bank
from tests.released.interface import FOLDER, lost


def test_a_bank_with_queued_jobs_gives_the_same_answers_and_takes_the_next_evening(database_url):
    recorded = json.loads(gzip.decompress((FOLDER / "queued-0002.json.gz").read_bytes()))
    tailwatch("restore", FOLDER / "queued-0002.dump", database_url=database_url).check_returncode()
    with Service(database_url=database_url, workers=0) as service:
        api, queued_day, next_day = service.api, *sample_bank.DAYS[-2:]
        assert list(lost(recorded["queued"], {path: api.read(path) for path in recorded["queued"]})) == []
        rows = [
            {"series": name, "date": next_day, "value": one[-1]} for name, one in sample_bank.PRICES.items()
        ]
        assert api.post("/v1/observations", json={"observations": rows}).status_code == 202
        with Process("worker", database_url=database_url):
            eventually(lambda: not sql(database_url, "SELECT 1 FROM procrastinate_jobs"))
        for path, then in recorded["done"].items():
            now = api.read(path, as_of=then["as_of"])
            assert (now["violations"], now["multiplier"]) == (then["violations"], then["multiplier"])
            assert now["total_10d_amount"] == pytest.approx(then["total_10d_amount"], rel=1e-3)
        alerts = [
            [one["series"], one["kind"], one["date"]] for one in api.items("/v1/alerts", until=queued_day)
        ]
        assert sorted(alerts) == recorded["alerts"]
        forecasts = api.items(f"{sample_bank.TOP}/models/main/forecasts", since=queued_day, until=next_day)
        assert [row["live"] for row in forecasts] == [True, True]
