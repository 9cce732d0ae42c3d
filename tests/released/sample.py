"""The simulated bank behind a released dump: every kind of record, and the requests that read them back."""

from tests.markets import garch_returns, rows_of

ROWS = rows_of((100 * garch_returns(266, seed=11)).round(4))
STORED = 262
MODELS = {
    "main": {"preset": "gjr-evt"},
    "blend": {"type": "combination", "members": ["riskmetrics", "historical", "dpot"], "levels": [0.9]},
    "retired": {"preset": "tivex-3", "side": "short"},
}
SERIES = "/v1/series/equities"
DEFINITION = {"unit": "percent", "position": 1e6, "currency": "EUR", "description": "Aktien – Übersee"}  # noqa: RUF001


def build(api):
    """Answers the paths that read it all back."""
    api.book("equities", ROWS[:258], MODELS, **DEFINITION)
    extras = {"position": 2e6, "actual_pnl": -9e4, "covariates": {"spread": 1.5}}
    for row in (ROWS[258], ROWS[259] | {"value": -7.0}, ROWS[260] | extras, ROWS[261]):
        api.observe(SERIES, [row])
    before_corrections = api.items("/v1/jobs")[-1]["finished_at"]
    api.observe(SERIES, [ROWS[255] | {"value": -3.5}], restate=True, reason="a corrected close")
    api.write("DELETE", f"{SERIES}/observations/{ROWS[3]['date']}", reason="a holiday")
    policy = {"effective_from": ROWS[257]["date"], "model": "main", "add_on": 0.25, "regime": "basel2.5"}
    api.put(f"{SERIES}/capital-policy", json=policy).raise_for_status()
    api.delete(f"{SERIES}/models/retired").raise_for_status()
    api.delete(api.book("closed", ROWS[:3], kind="pnl")).raise_for_status()

    paths = ["/v1/series?archived=true", "/v1/audit", "/v1/jobs", "/v1/me", "/v1/capital"]
    paths += [
        f"{SERIES}/{route}"
        for route in ("models?archived=true", "observations", "capital-policy", "capital/history")
    ]
    for model in MODELS:
        for query in ("forecasts=as_reported", "forecasts=current", f"known_at={before_corrections}"):
            paths += [f"{SERIES}/models/{model}/{route}?{query}" for route in ("forecasts", "violations")]
    return paths
