"""What the models of one series share while they roll."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from importlib import import_module
from typing import Any, Protocol, cast

from app.risk.models.audit import Audit, Stored
from app.risk.models.history import History
from app.risk.models.run import Run
from app.risk.models.schedule import Fits
from app.risk.models.specs import ModelSpec

_REMEMBERED_BYTES = 16 * 2**20
_REMEMBERED_FITS = 256


class Session:
    """A history, and the latest fits made on it, so that a fit that several models need is made once."""

    def __init__(self, history: History) -> None:
        self.history = history
        self._fits: OrderedDict[Hashable, Fits] = OrderedDict()
        self._bytes = 0

    def remember(self, key: Hashable, fit: Callable[[], Fits]) -> Fits:
        if key in self._fits:
            return self._fits[key]
        fits = self._fits[key] = fit()
        self._bytes += fits.rows.nbytes
        while self._bytes > _REMEMBERED_BYTES or len(self._fits) > _REMEMBERED_FITS:
            self._bytes -= self._fits.popitem(last=False)[1].rows.nbytes
        return fits


class Family(Protocol):
    """The module of a model. It is named after the `type` of its spec."""

    def roll(self, spec: Any, session: Session, first: int, stop: int, state: bytes | None) -> Run: ...

    def audit(self, spec: Any, stored: Stored) -> Audit[Any]:
        """Every family but the combination, which is audited through its members."""


def family_of(spec: ModelSpec) -> Family:
    return cast(Family, import_module(f"app.risk.models.{spec.type}"))
