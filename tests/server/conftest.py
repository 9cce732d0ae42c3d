"""A database as a bank's administrator hands it over, and a service on it behind a path prefix."""

import uuid
from dataclasses import dataclass
from urllib.parse import quote

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.processes import Service

PASSWORD = "p@ss/w%rd @1"
DEFAULTS = {
    "search_path": '"Market Risk"',
    "datestyle": "'German, DMY'",
    "intervalstyle": "iso_8601",
    "timezone": "'Asia/Kolkata'",
    "extra_float_digits": "0",
    "bytea_output": "escape",
    "array_nulls": "off",
    "standard_conforming_strings": "off",
    "client_encoding": "LATIN1",
    "default_transaction_isolation": "serializable",
    "synchronous_commit": "off",
    "statement_timeout": "'1s'",
    "lock_timeout": "'1ms'",
}
# The bundled Postgres ships only `vector`, whose code needs AVX-512. A dump asks no more of an extension than its
# row in the catalogue, so this one has no code. A restore that tried to create it would fail.
AN_EXTENSION = """
    INSERT INTO pg_extension (oid, extname, extowner, extnamespace, extrelocatable, extversion)
    VALUES (4000000000, 'monitoring', current_user::regrole, 'public'::regnamespace, false, '1')
"""


@dataclass
class Tenancy:
    role: str
    url: str
    """With the password as it is typed, unescaped."""
    admin_url: str

    def as_admin(self, statement):
        with psycopg.connect(self.admin_url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="session")
def new_tenancy(postgres):
    """Makes a database, and a role of the same name that must give its password and has no rights there yet."""
    rules = postgres.cluster / "pg_hba.conf"
    rules.write_text(f"local all /^bank_ scram-sha-256\n{rules.read_text()}")
    server = Tenancy("", "", postgres.url("postgres"))
    server.as_admin("SELECT pg_reload_conf()")
    host = quote(conninfo_to_dict(server.admin_url)["host"], safe="")

    def make(options=""):
        name = f"bank_{uuid.uuid4().hex}"
        server.as_admin(f"CREATE ROLE {name} LOGIN PASSWORD '{PASSWORD}'")
        server.as_admin(f"CREATE DATABASE {name} {options}")
        return Tenancy(name, f"postgresql://{name}:{PASSWORD}@{host}:5432/{name}", postgres.url(name))

    return make


@pytest.fixture(scope="session")
def bank(new_tenancy):
    """The role owns one schema. It has odd defaults and few connections, and things it may not read lie about."""
    bank = new_tenancy()
    bank.as_admin(f"""
        CREATE SCHEMA "Market Risk" AUTHORIZATION {bank.role};
        ALTER ROLE {bank.role} CONNECTION LIMIT 39;
        CREATE TABLE public.payroll (amount int);
        CREATE TABLE "Market Risk".inspections (id serial);
    """)
    bank.as_admin(AN_EXTENSION)
    bank.as_admin(
        "; ".join(f"ALTER ROLE {bank.role} SET {name} = {value}" for name, value in DEFAULTS.items())
    )
    return bank


@pytest.fixture(scope="session")
def bank_service(bank):
    with Service(database_url=bank.url, workers=None, root_path="risk/tailwatch/") as running:
        yield running
