"""A record that holds however far behind the workers are, and the trading book."""

from pathlib import Path

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for script in sorted(Path(__file__).parent.glob("0003_*.sql")):
        statements = script.read_text(encoding="utf-8")
        op.get_bind().exec_driver_sql(statements, execution_options={"no_parameters": True})
