"""Keys and roles, on every route."""

import re

import psycopg
import pytest

from tests.markets import simulated
from tests.processes import Api, tailwatch

ORDER = ["viewer", "feeder", "officer", "admin"]
OPEN = {"/healthz", "/readyz"}
# Written out apart from the routes' own declarations. Other reads are a viewer's, other writes an officer's.
FEEDERS = {
    ("PUT", "/v1/curves/{name}"),
    ("POST", "/v1/curves/{name}/yields"),
    ("PUT", "/v1/series/{series}"),
    ("PUT", "/v1/series/{series}/end"),
    ("POST", "/v1/series/{series}/observations"),
    ("POST", "/v1/observations"),
    ("POST", "/v1/series/{series}/holdings"),
    ("POST", "/v1/holdings"),
    ("POST", "/v1/evenings/{date}"),
    ("POST", "/v1/series/{series}/frtb-inputs"),
    ("POST", "/v1/series/{series}/scenario-pnl"),
    ("POST", "/v1/series/{series}/models/{model}/forecasts"),
}
ADMINS = {("PUT", "/v1/bank")}
OFFICERS_READ = {"/v1/series/{series}/models/{model}/verify"}


def test_every_route_against_every_role(service, as_role):
    stranger, impostor = Api(service.url, None), Api(service.url, "tw_not-a-key")
    paths = stranger.get("/openapi.json").json()["paths"]
    routes = [
        (method.upper(), path) for path, methods in paths.items() for method in methods if path not in OPEN
    ]
    assert len(routes) > 35
    for method, path in routes:
        reads = (method == "GET" and path not in OFFICERS_READ) or path.endswith("/what-if")
        least = "viewer" if reads else "feeder" if (method, path) in FEEDERS else "officer"
        least = "admin" if (method, path) in ADMINS or path.startswith("/v1/webhooks") else least
        url = re.sub(r"\{\w+\}", "0", path.replace("{date}", "2020-01-01"))
        for caller in (stranger, impostor):
            # A broken body must not be looked at before the key is.
            refused = caller.request(method, url, content=None if method == "GET" else "{")
            assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer"), (
                method,
                path,
            )
        for role in ORDER:
            status = as_role[role].request(method, url).status_code
            allowed = ORDER.index(role) >= ORDER.index(least)
            assert status in ((200, 404, 409, 422) if allowed else (403,)), (method, path, role)


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs", "/openapi.json"])
def test_open_routes(service, path):
    assert Api(service.url, None).get(path).status_code == 200


def test_the_docs_page_needs_nothing_from_outside(api):
    assets = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert len(assets) == 3
    for asset in assets:
        assert "//" not in asset
        assert api.get(f"/{asset}").status_code == 200


def test_a_key_is_stored_hashed_and_stops_working_when_revoked(service, api, name):
    series = api.book(name, simulated(50), {"m": {"preset": "riskmetrics", "window": 50}})
    key = service.new_key(name, "viewer")
    viewer, latest = Api(service.url, key), f"{series}/models/m/forecasts/latest"
    assert viewer.read("/v1/me") == {"name": name, "role": "viewer"}
    assert [viewer.get(latest).status_code for _ in range(2)] == [200, 200]
    with psycopg.connect(service.settings["database_url"]) as connection:
        stored = connection.execute(
            "SELECT api_keys::text FROM api_keys UNION SELECT audit_log::text FROM audit_log"
        )
        assert not any(key[3:] in row for (row,) in stored)
    assert key not in service.output()

    assert "in use" in tailwatch("keys", "create", name, **service.settings).stderr
    assert tailwatch("keys", "revoke", name, **service.settings).returncode == 0
    assert viewer.get(latest).status_code == 401
    assert re.search(
        rf"{name} +viewer +\S+ \S+ +\d{{4}}-", tailwatch("keys", "list", **service.settings).stdout
    )
