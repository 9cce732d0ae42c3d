"""What tells this installation from others in the same database, and the keys of its advisory locks, as SQL.

Advisory locks and sessions belong to a whole database, which may also hold a restore drill or another program.
A key here is a pair, and Postgres keeps pairs apart from the single numbers that most programs lock.
"""

# The oid of its `series` table. A restored copy has another, which a stored identity would not.
INSTALLATION = "CAST(CAST(CAST('series' AS regclass) AS oid) AS integer)"

SERIES = f"{INSTALLATION}, CAST(:series_id AS integer)"
# Which portfolios hold what. No series has the id 0.
STRUCTURE = f"{INSTALLATION}, 0"
# Before the first migration there is no table, so this one goes by the schema that has them, or will.
MIGRATION = """2047934465, CAST(coalesce(
    (SELECT relnamespace FROM pg_class WHERE oid = to_regclass('alembic_version')),
    (SELECT oid FROM pg_namespace WHERE nspname = current_schema)) AS integer)"""
