"""On a database that someone else set up, behind a proxy: settings, rights, locks, addresses and backups."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urljoin

import psycopg
import pytest

from app.errors import SetupError
from app.server.backup import back_up
from app.server.connection import open_site
from app.server.restore import restore
from app.settings import Settings
from app.store.database import Database
from app.store.postgres.embedded import PROGRAMS
from app.store.schema import upgrade
from tests.markets import simulated
from tests.processes import Api, Service, eventually, tailwatch

FAST = {"preset": "riskmetrics", "window": 50}
PREFIX = "/risk/tailwatch"
NEWER_PROGRAMS = PROGRAMS.parents[1] / "pginstall18" / "bin"


def site(url, migrated=True):
    return open_site(Settings(database_url=url), migrated=migrated)


def restore_into(url, dump):
    with site(url, migrated=False) as target:
        return restore(target.database, dump)


def dump_of(url, file, *options):
    subprocess.run([NEWER_PROGRAMS / "pg_dump", "-Fc", f"--file={file}", *options, url], check=True)
    return file


def test_odd_defaults_change_no_answer(bank_service, api, name):
    rows, answers = simulated(80), []
    for one in (bank_service.api, api):
        series = one.book(name, rows, {"m": FAST}, position=1e6 / 3, description="\\ 東京")
        again = one.observe(series, rows)
        assert (again["unchanged"], again["job"]) == (80, None)
        assert one.read(series)["created_at"].endswith("Z")
        paths = ("observations", "models/m/forecasts", "capital/history")
        lists = [one.items(f"{series}/{path}") for path in paths]
        answers.append([[row | {"recorded_at": None} for row in rows] for rows in lists])
    assert answers[0] == answers[1]
    assert bank_service.api.read(series)["description"] == "\\ 東京"


def test_concurrent_writes_all_succeed_though_the_default_is_serializable(bank_service, name):
    api, rows = bank_service.api, simulated(80)
    series = [api.book(f"{name}-{number}", rows[:60], {"m": FAST}) for number in range(3)]
    with ThreadPoolExecutor(30) as pool:
        posts = [pool.submit(api.observe, one, rows[:end]) for end in range(61, 81) for one in series]
    assert sum(post.result()["inserted"] for post in posts) == 60


def test_settings_hold_in_every_transaction_and_outlast_none(bank):
    """As behind a pooler, whose other clients leave their own settings in a session, and want none of ours."""
    database = Database(bank.url)
    shown = "SELECT current_setting('extra_float_digits'), current_setting('synchronous_commit')"
    with database.engine.connect() as connection:
        session = connection.connection.driver_connection
        session.execute("SET extra_float_digits = -3")
        assert connection.exec_driver_sql(shown).one() == ("3", "on")
        connection.commit()
        assert session.execute(shown).fetchone() == ("-3", "off")
    database.close()


def test_the_default_number_of_workers_fits_the_roles_connections(bank_service):
    assert len(bank_service.workers()) == 1


def test_writers_behind_a_lock_hold_up_neither_readers_nor_other_series(bank, bank_service, name):
    api, rows = bank_service.api, simulated(60)
    locked, free = api.book(name), api.book(f"{name}-free")
    waiting = f"SELECT pid FROM pg_stat_activity WHERE usename = '{bank.role}' AND wait_event_type = 'Lock'"
    with ThreadPoolExecutor(60) as pool, psycopg.connect(bank.admin_url) as blocker:
        blocker.execute('SELECT FROM "Market Risk".series WHERE name = %s FOR UPDATE', [name])
        posts = [pool.submit(api.observe, locked, rows) for _ in range(60)]
        # By then all have arrived, and the role's own timeouts would have ended the wait.
        eventually(lambda: bank.as_admin(f"{waiting} AND now() - query_start > '1.2 s'"))
        assert api.read(locked)["observations"] == 0
        assert api.read("/readyz")["status"] == "ok"
        assert api.observe(free, rows)["inserted"] == 60
        assert not any(post.done() for post in posts)
    assert sum(post.result()["inserted"] for post in posts) == 60


@pytest.mark.parametrize("passed_on", ["", PREFIX], ids=["the proxy strips the prefix", "it keeps it"])
def test_every_address_carries_the_prefix(bank_service, name, passed_on):
    api, public = bank_service.api, f"https://bank.example{PREFIX}"
    series = api.book(name, simulated(60), {"m": FAST})

    def through_proxy(url, method="GET", **headers):
        headers |= {"Host": "bank.example", "X-Forwarded-Proto": "https"}
        assert url.startswith(public)
        return api.request(method, passed_on + url.removeprefix(public), headers=headers)

    following = through_proxy(f"{public}{series}/observations?limit=40").json()["next"]
    assert len(through_proxy(following).json()["items"]) == 20
    assert (
        through_proxy(f"{public}{series}/observations?limit=40&format=csv")
        .links["next"]["url"]
        .startswith(public)
    )
    assert through_proxy(f"{public}/v1/series/").headers["location"] == f"{public}/v1/series"
    assert through_proxy(f"{public}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    for page in (f"{public}/", f"{public}/docs"):
        assets = re.findall(r'(?:src|href)="([^"#:]+)"', through_proxy(page).text)
        assert {through_proxy(urljoin(page, asset), "HEAD").status_code for asset in assets} == {200}
    assert api.get(PREFIX).headers["location"].endswith(f"{PREFIX}/")
    latest = f"{public}{series}/models/m/forecasts/latest"
    assert (
        through_proxy(latest, **{"If-None-Match": through_proxy(latest).headers["etag"]}).status_code == 304
    )
    assert through_proxy(latest, "PUT").headers["allow"] == "GET, HEAD"


def test_head_is_a_get_without_its_body(service, api, name):
    series = api.book(name, simulated(60), {"m": FAST})
    paths = [
        "/",
        "/docs",
        "/healthz",
        "/readyz",
        series,
        f"{series}/models/m/forecasts/latest",
        "/v1/series/none",
    ]
    for path in [*paths, f"{series}/observations?format=csv"]:
        head, get = api.head(path), api.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for header in ("content-type", "content-length", "etag"):
            assert head.headers.get(header) == get.headers.get(header)
    assert Api(service.url, None).head(series).status_code == 401


def test_a_read_only_database_is_not_ready_and_recovers_by_itself(bank, bank_service, name):
    api, rows = bank_service.api, simulated(61)
    series = api.book(name, rows[:60], {"m": FAST})
    bank.as_admin(f"ALTER ROLE {bank.role} SET default_transaction_read_only = on")
    try:
        bank.as_admin(
            f"SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE usename = '{bank.role}'"
        )
        eventually(lambda: api.get(f"{series}/capital").status_code == 200)
        for refusal in (api.get("/readyz"), api.post(f"{series}/observations", json={"observations": rows})):
            assert (refusal.status_code, "is read-only" in refusal.json()["detail"]) == (503, True)
        with (
            pytest.raises(SetupError, match="is read-only"),
            site(bank.url) as opened,
            opened.database.write() as writer,
        ):
            writer.exec_driver_sql("DELETE FROM counters")
    finally:
        bank.as_admin(f"ALTER ROLE {bank.role} RESET default_transaction_read_only")
    assert api.read("/readyz")["status"] == "ok"
    assert api.observe(series, rows)["inserted"] == 1


def test_what_the_administrator_left_out_is_named_with_a_remedy_that_works(new_tenancy):
    bank = new_tenancy()

    def refusal(url=bank.url):
        with pytest.raises(SetupError) as refused, site(url):
            pass
        return str(refused.value)

    wrong = refusal(bank.url.replace("w%rd", "guess"))
    assert "refused the user or the password" in wrong and "guess" not in wrong
    assert "ENCODING 'UTF8'" in refusal(new_tenancy("ENCODING 'LATIN1' TEMPLATE template0").admin_url)
    assert "ENCODING 'UTF8'" in refusal(new_tenancy("ENCODING 'SQL_ASCII' TEMPLATE template0").admin_url)
    assert "CREATE SCHEMA" in refusal(f"{bank.url}?options=-csearch_path%3Dmissing")
    refused = tailwatch("migrate", database_url=bank.url)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    bank.as_admin(refused.stderr.rpartition("run: ")[2])
    with site(bank.url):
        bank.as_admin("ALTER TABLE alembic_version OWNER TO CURRENT_USER")
    assert "permission denied for table alembic_version" in refusal()


def test_a_one_byte_database_in_use_stays_open_and_refuses_only_what_it_cannot_hold(new_tenancy, monkeypatch):
    url = new_tenancy("ENCODING 'WIN1252' TEMPLATE template0").admin_url
    # As the first release built it.
    monkeypatch.setattr("app.store.schema.check_new_home", lambda _: None)
    with site(url, migrated=False) as opened, opened.database.write() as connection:
        upgrade(connection, "0001")
    with Service(database_url=url, workers=0) as service:
        assert service.api.read(service.api.book("a", description="Zürich"))["description"] == "Zürich"
        refused = service.api.put("/v1/series/b", json={"kind": "price", "description": "東京"})
        assert (refused.status_code, "encoding cannot hold" in refused.text) == (422, True)


def test_a_backup_restores_whole_into_another_schema_and_work_goes_on(bank, bank_service, data_dir, tmp_path):
    api, rows = bank_service.api, simulated(320)
    series = api.book("kept", rows[:300], {"garch": {}, "fast": FAST}, position=1e6)
    api.observe(series, rows[300:301])
    api.observe(series, [rows[290] | {"value": -0.04}], restate=True, reason="a tab\t, a \\. and a line\n\\.")
    key, dump = bank_service.new_key("reader", "viewer"), tmp_path / "tailwatch.dump"
    paths = [f"{series}/observations", f"{series}/models/garch/forecasts", "/v1/capital", "/v1/audit"]
    before = [api.items(path) for path in paths]

    backed_up = tailwatch("backup", dump, database_url=bank.url)
    assert backed_up.returncode == 0, backed_up.stderr
    restored = tailwatch("restore", dump, data_dir=data_dir)
    assert f"As in the backup: {len(api.items('/v1/series'))} series" in restored.stdout, restored.stderr
    with Service(data_dir=data_dir) as copy:
        assert [Api(copy.url, key).items(path) for path in paths] == before
        for service in (bank_service, copy):
            service.api.observe(series, rows[301:])
        assert copy.api.read(paths[1]) == api.read(paths[1])


def test_a_dump_by_newer_tools_with_an_extension_restores_as_an_ordinary_role(
    bank, bank_service, new_tenancy, name, tmp_path
):
    bank_service.api.book(name, simulated(60), {"m": FAST})
    target = new_tenancy()
    target.as_admin(f"CREATE SCHEMA {target.role} AUTHORIZATION {target.role}")
    dump = dump_of(bank.admin_url, tmp_path / "whole.dump")
    script = subprocess.check_output([NEWER_PROGRAMS / "pg_restore", "--schema-only", "--file=-", dump])
    assert b"CREATE EXTENSION IF NOT EXISTS monitoring" in script
    restored = restore_into(target.url, dump)
    assert restored.left_out == ["inspections"]

    def state(tenancy, schema):
        guards = f"""
            SELECT conname, convalidated::text FROM pg_constraint WHERE connamespace = '{schema}'::regnamespace
            UNION ALL SELECT tgname, tgenabled::text FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1, 2"""
        return tenancy.as_admin(guards), tenancy.as_admin(
            f"SELECT * FROM {schema}.forecasts ORDER BY 1, 2, 3"
        )

    assert state(target, target.role) == state(bank, '"Market Risk"')


def test_a_restore_that_cannot_prove_itself_leaves_nothing(bank, bank_service, database_url, name, tmp_path):
    bank_service.api.book(name, simulated(60), {"m": FAST})
    whole, cut, text = dump_of(bank.admin_url, tmp_path / "whole.dump"), tmp_path / "cut", tmp_path / "text"
    cut.write_bytes(whole.read_bytes()[:-3000])
    text.write_text("last night's")
    for dump, words in [
        (cut, "cannot be read, so the restore changed nothing"),
        (text, "cannot be read"),
        (dump_of(database_url, tmp_path / "other"), "not a backup of Tailwatch"),
        (
            dump_of(bank.admin_url, tmp_path / "part", "--exclude-table-data=*.audit_log"),
            "lacks the data of audit_log",
        ),
    ]:
        with pytest.raises(SetupError, match=words):
            restore_into(database_url, dump)
    with psycopg.connect(database_url, autocommit=True) as admin:
        admin.execute("""
            CREATE FUNCTION purge() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
                IF to_regclass('counters') IS NOT NULL THEN DELETE FROM counters; END IF; END $$;
            CREATE EVENT TRIGGER purge ON ddl_command_end EXECUTE FUNCTION purge()
        """)
        with pytest.raises(SetupError, match="rows of counters, but the database showed 0"):
            restore_into(database_url, whole)
        assert admin.execute("SELECT FROM pg_tables WHERE schemaname = 'public'").rowcount == 0
    with pytest.raises(SetupError, match="not empty"):
        restore_into(bank.url, whole)


def test_a_backup_of_the_wrong_database_replaces_nothing(data_dir, database_url, tmp_path):
    dump = tmp_path / "night.dump"
    dump.write_text("last night's")
    refused = tailwatch("backup", dump, data_dir=data_dir)
    assert refused.returncode and "a new one was made" in refused.stderr and "no series" in refused.stderr
    with pytest.raises(SetupError, match="no series"), site(database_url) as empty:
        back_up(empty.database, dump)
    assert dump.read_text() == "last night's"
