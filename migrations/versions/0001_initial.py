"""The first schema: Tailwatch's tables and the job queue's."""

from pathlib import Path

from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    for script in ("0001_tailwatch.sql", "0001_procrastinate.sql"):
        statements = Path(__file__).with_name(script).read_text(encoding="utf-8")
        op.get_bind().exec_driver_sql(statements, execution_options={"no_parameters": True})
