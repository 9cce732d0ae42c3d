"""What a use case tells the door: who asks, and what the write would do."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Protocol, Self

from app.errors import Conflict
from app.schemas.operations import Caller
from app.services import access
from app.store.catalogue.series import SeriesRecord
from app.store.writing.audit import AuditRecord
from app.store.writing.pending import Touch


class _UploadOptions(Protocol):
    @property
    def reason(self) -> str | None: ...
    @property
    def restate(self) -> bool: ...
    @property
    def dry_run(self) -> bool: ...


@dataclass(frozen=True)
class Asker:
    caller: Caller
    reason: str | None = None
    restate: bool = False
    dry_run: bool = False

    @classmethod
    def of_upload(cls, caller: Caller, options: _UploadOptions) -> Self:
        if options.restate:
            access.require(caller, "officer", "Restating")
        return cls(caller, options.reason, options.restate, options.dry_run)


class Guarded(NamedTuple):
    """Something that is allowed, but can change the official record unseen."""

    series: SeriesRecord
    date: date
    warning: str
    backfill: bool = False
    """A backfill raises no alert."""
    removed: Sequence[dt.date] = ()
    """The violations that leave the official count."""


class Restated(NamedTuple):
    """A change to the record from a day on. It raises an alert if it reaches days that were reported."""

    series: SeriesRecord
    day: date
    what: str
    reaching: date | None = None
    """The first day that it bears on, if that is another."""
    flows_up: bool = False
    """Whether the days of the portfolios above count too."""


@dataclass(frozen=True)
class Change:
    store: Callable[[], object] = lambda: None
    audit: Sequence[AuditRecord] = ()

    touches: Sequence[Touch] = ()
    flows: Mapping[int, date] = field(default_factory=dict)
    """By series, the date from which the portfolios among and above them must be revalued."""
    trades: bool = False
    """Whether those flows replace holdings on which no reported forecast stands."""
    reports: bool = False
    """Whether it brings results or limits. From the first such write on, a series has a record to keep."""

    routine: bool = False
    """Whether it neither changes a past evening nor is judged by one. Any other write waits for pending evenings."""
    evening: date | None = None
    """Of a routine write of one evening's prices or holdings, which can be computed with others of that evening."""
    quiet: Collection[int] = ()
    """The series in which it is known to raise no alert."""

    correction: Conflict | None = None
    """How it is refused unless the asker restates."""
    restated: Sequence[Restated] = ()
    guarded: Sequence[Guarded] = ()
    cause: str = "This write"
    """The subject of the warning, should it take a violation out of a portfolio's count."""
