"""The curves that instruments can name."""

import sqlalchemy as sa

from app.risk.instruments.curves import CurveSpec
from app.store.portfolios import curves


def curve_specs(connection: sa.Connection) -> dict[str, CurveSpec]:
    return {one.name: CurveSpec.model_validate(one.definition) for one in curves.read(connection)}
