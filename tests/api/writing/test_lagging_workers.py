"""The same requests in the same order give the same answers, record and alerts, however far behind the workers are.

The expected values are those of a service whose workers finish all their work before each next request.
"""

import random
import re
import uuid
from itertools import pairwise

import numpy as np
import pytest

from tests.api.conftest import Office
from tests.markets import garch_returns, rows_of, weekdays
from tests.processes import Process, Service, eventually, sql

DAYS, STORED = weekdays(330), 270
MEMBERS, DESKS = ("a", "b", "options"), ("left", "right")
JUDGED = (*DESKS, "top", "a", "plain")
MODELS = {"m": {"preset": "historical", "window": 12}, "n": {"preset": "riskmetrics", "window": 20}}
# Jobs, `stale`, times and serial numbers may differ.
UNSETTLED = {"job", "jobs", "stale", "recorded_at", "created_at", "known_at", "request_id", "id", "alert"}


def settled(answer, also=()):
    if isinstance(answer, dict):
        return {key: settled(value, also) for key, value in answer.items() if key not in {*UNSETTLED, *also}}
    if isinstance(answer, list):
        return [settled(value, also) for value in answer]
    return re.sub(r"alert \d+", "alert", answer) if isinstance(answer, str) else answer


def differences(found, expected, place=()):
    if isinstance(found, dict) and isinstance(expected, dict) and found.keys() == expected.keys():
        for key in found:
            yield from differences(found[key], expected[key], (*place, key))
    elif isinstance(found, list | tuple) and type(expected) is type(found) and len(found) == len(expected):
        for number, pair in enumerate(zip(found, expected, strict=True)):
            yield from differences(*pair, (*place, number))
    elif found != expected:
        yield place, found, expected


class Script:
    """Requests for a bank of two desks, made up without looking at any answer."""

    def __init__(self, seed):
        self.chance, self.today, self.models = random.Random(seed), STORED - 1, 0
        self.moves = {
            name: garch_returns(330, 10 * seed + place) for place, name in enumerate((*MEMBERS, "plain"))
        }
        self.moves["options"] *= 1e5

    def opening(self):
        for name, moves in self.moves.items():
            kind = {"kind": "pnl"} if name == "options" else {"kind": "simple_return", "position": 1e6}
            yield "admin", "PUT", f"series/{name}", kind | {"currency": "EUR"}, {}
            yield (
                "feeder",
                "POST",
                f"series/{name}/observations",
                {"observations": rows_of(moves[:STORED])},
                {},
            )
        for name in (*DESKS, "top"):
            yield "admin", "PUT", f"series/{name}", {"kind": "portfolio", "currency": "EUR"}, {}
            yield "feeder", "POST", f"series/{name}/holdings", self.snapshot(name, STORED - 15), {}
        for name in JUDGED:
            for model, spec in (MODELS | {"own": {"type": "external"}}).items():
                yield "officer", "PUT", f"series/{name}/models/{model}", spec, {}
        yield "officer", "PUT", "series/right/capital-policy", {"regime": "basel2.5"}, {}
        yield "officer", "PUT", "series/left/limits/var", {"measure": "var", "amount": 2e4}, {}
        yield self.whole_evening()

    def whole_evening(self):
        self.today += 1
        rows = [self.row(name, self.today) | {"series": name} for name in self.moves]
        return "feeder", "POST", "observations", {"observations": rows}, {}

    def snapshot(self, name, day):
        if name == "top":
            held = [
                {"series": desk}
                for desk in self.chance.choice([DESKS, DESKS, DESKS[:1]] if day >= STORED else [DESKS])
            ]
        else:
            held = [{"series": one, "amount": self.chance.uniform(-2e6, 2e6)} for one in ("a", "b")]
            held = held[: self.chance.choice([1, 2, 2])] + [{"series": "options"}] * (name == "right")
        return {"snapshots": [{"date": DAYS[day], "holdings": held}]}

    def evening(self):
        """Its prices in up to three files, with other requests among them."""
        days = range(self.today + 1, self.today + 1 + self.chance.choice([1, 1, 1, 1, 3]))
        self.today, names = days[-1], self.chance.sample(list(self.moves), 4)
        for moves in self.moves.values():
            moves[days[-1]] *= self.chance.choice([1, 1, 4])
        cuts = sorted({0, self.chance.randrange(4), self.chance.randrange(4), 4})
        for start, stop in pairwise(cuts):
            yield from self.others()
            rows = [self.row(name, day) | {"series": name} for name in names[start:stop] for day in days]
            yield "feeder", "POST", "observations", {"observations": rows}, {}

    def row(self, name, day):
        return {"date": DAYS[day], "value": float(self.moves[name][day])}

    def others(self):
        routine = [self.holdings, self.holdings, self.pnl, self.vector, self.external, self.position]
        rare = [self.correction, self.policy, self.limit, self.model, self.archive, self.close, self.calendar]
        rare += [self.withdrawal, self.resubmission, self.sign_off]
        for _ in range(self.chance.choice([0, 1, 2])):
            late = self.chance.random() < 0.25
            request = self.chance.choice(routine if self.chance.random() < 0.7 else rare)
            method, path, body = request(self.today - self.chance.randint(1, 3) * late)
            officer = request in rare or self.chance.random() < 0.5 * late
            params = (
                {"reason": "agreed"} if officer and (method == "DELETE" or self.chance.random() < 0.8) else {}
            )
            if path.endswith(("close", "resubmissions", "sign-offs")):
                params = {}
            elif params and method == "POST":
                params["restate"] = True
            yield "officer" if officer else "feeder", method, path, body, params

    def holdings(self, day):
        name = self.chance.choice([*DESKS, *DESKS, "top"])
        return "POST", f"series/{name}/holdings", self.snapshot(name, day)

    def pnl(self, day):
        row = {
            "date": DAYS[day],
            self.chance.choice(["actual_pnl", "hypothetical_pnl"]): self.chance.gauss(0, 2e4),
        }
        return "POST", f"series/{self.chance.choice(DESKS)}/observations", {"observations": [row]}

    def vector(self, day):
        pnl = rows_of(self.chance.uniform(0.5, 3) * self.moves["options"][: day + 1])
        return "POST", "series/options/scenario-pnl", {"as_of": DAYS[day], "pnl": pnl}

    def external(self, day):
        name = self.chance.choice(JUDGED)
        row = {"as_of": DAYS[day], "var": self.chance.uniform(0.5, 2) * (0.01 if name in self.moves else 1e4)}
        return "POST", f"series/{name}/models/own/forecasts", {"forecasts": [row]}

    def position(self, day):
        field = self.chance.choice(
            [{"position": self.chance.uniform(5e5, 2e6)}, {"actual_pnl": self.chance.gauss(0, 2e4)}]
        )
        return "POST", "series/plain/observations", {"observations": [self.row("plain", day - 1) | field]}

    def correction(self, day):
        name = self.chance.choice(["a", "b", "plain"])
        self.moves[name][day - 1] = self.chance.gauss(0, 0.02)
        return "POST", f"series/{name}/observations", {"observations": [self.row(name, day - 1)]}

    def withdrawal(self, day):
        paths = [
            f"series/{self.chance.choice(DESKS)}/holdings",
            f"series/{self.chance.choice(['b', 'plain'])}/observations",
        ]
        return "DELETE", f"{self.chance.choice(paths)}/{DAYS[day - 1]}", None

    def policy(self, day):
        terms = {
            "model": self.chance.choice([*MODELS, *MODELS, "own"]),
            "regime": self.chance.choice(["basel2", "basel2.5"]),
        }
        dated = self.chance.choice([{}, {"effective_from": DAYS[day]}])
        return "PUT", f"series/{self.chance.choice(JUDGED)}/capital-policy", terms | dated

    def limit(self, _):
        terms = {"measure": "var", "amount": self.chance.uniform(1e4, 4e4)}
        return "PUT", f"series/{self.chance.choice(JUDGED)}/limits/var", terms

    def model(self, _):
        self.models += 1
        name = self.chance.choice(["m", f"new{self.models}"])
        return "PUT", f"series/{self.chance.choice(JUDGED)}/models/{name}", MODELS["m"]

    def archive(self, _):
        return "DELETE", f"series/{self.chance.choice(JUDGED)}/models/m", None

    def close(self, day):
        return (
            "POST",
            f"series/{self.chance.choice([*DESKS, 'top'])}/close",
            {"date": DAYS[day], "reason": "late"},
        )

    def calendar(self, _):
        definition = {
            "kind": "portfolio",
            "currency": "EUR",
            "calendar": self.chance.choice(["NYSE", "weekdays"]),
        }
        return "PUT", f"series/{self.chance.choice(DESKS)}", definition

    def resubmission(self, day):
        span = {"from": DAYS[day - 5], "to": DAYS[day], "reason": "agreed"}
        return "POST", f"series/{self.chance.choice(JUDGED)}/resubmissions", span

    def sign_off(self, _):
        return "POST", "sign-offs", {"comment": "seen"}


def record_of(api):
    found = {"audit": api.items("/v1/audit"), "sign-offs": api.items("/v1/sign-offs")}
    for name in JUDGED:
        series = f"/v1/series/{name}"
        found[name, "alerts"] = sorted(
            api.items("/v1/alerts", series=name), key=lambda one: (one["kind"], one["id"])
        )
        found[name, "charge"] = api.get(f"{series}/capital").json()
        found[name, "charges"] = api.items(f"{series}/capital/history", since=DAYS[STORED - 3])
        for model in (one["name"] for one in api.items(f"{series}/models", archived=True)):
            for version in ("as_reported", "current"):
                for rows in ("forecasts", "violations"):
                    path = f"{series}/models/{model}/{rows}"
                    found[name, model, version, rows] = api.items(
                        path, forecasts=version, since=DAYS[STORED - 3]
                    )
    # A VaR that its own evening's later files replace may never be computed, and then takes no revision's number.
    return settled(found, also={"revision"})


def play(url, requests, strict, workers):
    def drained():
        return not sql(url, "SELECT 1 FROM procrastinate_jobs WHERE status <> 'failed'")

    answers, kills = [], np.linspace(len(requests) / 3, len(requests) - 1, 4).astype(int)
    with Service(database_url=url, workers=0 if workers == "lag" else 1) as service:
        office = Office(service)
        office.api.write("PUT", "/v1/bank", {"strict": strict})
        callers = {"admin": office.api, "officer": office.officer, "feeder": office.feeder}
        for number, (role, method, path, body, params) in enumerate(requests):
            answer = callers[role].request(method, f"/v1/{path}", json=body, params=params)
            assert answer.status_code < 500, answer.text
            answers.append((method, path, answer.is_success or answer.status_code, settled(answer.json())))
            if workers == "keep up":
                eventually(drained)
            elif workers == "are killed" and number in kills:
                for worker in service.workers():
                    worker.kill()
                # As if the ten seconds had passed after which a silent worker counts as dead.
                sql(url, "UPDATE procrastinate_workers SET last_heartbeat = now() - interval '11 s'")
        if workers == "lag":
            assert sql(url, "SELECT 1 FROM deferred_writes")
            with Process("worker", database_url=url):
                eventually(drained)
        eventually(drained)
        assert sql(url, "SELECT 1 FROM deferred_writes UNION ALL SELECT 1 FROM awaited_marks") == []
        assert {job["status"] for job in office.api.items("/v1/jobs")} == {"done"}
        return answers, record_of(office.api)


@pytest.mark.parametrize("seed", [1, 4])
def test_the_record_does_not_depend_on_the_workers(postgres, seed):
    script = Script(seed)
    requests = list(script.opening())
    for _ in range(25):
        requests += script.evening()
    requests += [script.whole_evening(), script.whole_evening()]

    def played(workers):
        return play(postgres.url(f"replay_{uuid.uuid4().hex}"), requests, seed % 2 == 1, workers)

    answers, record = played("keep up")
    kinds = {alert["kind"] for name in JUDGED for alert in record[name, "alerts"]}
    assert kinds >= {"violation", "limit", "guarded", "restated"}
    assert {outcome for _, _, outcome, _ in answers} >= {True, 409}
    for workers in ("lag", "are killed"):
        other_answers, other_record = played(workers)
        for number, (answer, other) in enumerate(zip(answers, other_answers, strict=True)):
            assert list(differences(other, answer)) == [], (workers, number, requests[number][:3])
        assert list(differences(other_record, record))[:5] == [], workers
