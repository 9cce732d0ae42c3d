"""The days that a job rolls a series' models through."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

from app.risk.models.history import History, first_index, lookback
from app.risk.models.roller import Roller, Run
from app.risk.models.specs import ModelSpec
from app.risk.portfolio.revaluation import Revaluation
from app.services.calendars import next_business_day, shifted
from app.services.records.returns import history_of
from app.services.records.series_view import SeriesView
from app.store.catalogue.models import Checkpoint
from app.store.catalogue.series import SeriesRecord


@dataclass(frozen=True)
class Timeline(ABC):
    """Forecast number i is for the date of index i, and is made on the evening of index i - 1."""

    dates: list[date]
    """The last is tomorrow's."""
    offset: int
    """The index of the first date."""

    @classmethod
    @abstractmethod
    def resuming(
        cls, view: SeriesView, specs: Sequence[ModelSpec], checkpoints: Sequence[Sequence[Checkpoint]]
    ) -> Self:
        """Just enough for these models to go on from their newest checkpoints, however long the history."""

    @staticmethod
    def first_affected(series: SeriesRecord, changed_from: date) -> date:
        """The first date on which a change to its inputs can bear."""
        return changed_from

    @property
    def end(self) -> int:
        return self.offset + len(self.dates) - 1

    def date_of(self, index: int) -> date:
        return self.dates[index - self.offset]

    def continues(self, checkpoint: Checkpoint) -> bool:
        """Whether its last forecast was made for the day that really came next."""
        index = checkpoint.next_index
        return self.offset < index <= self.end and self.date_of(index - 1) == checkpoint.date

    def date_before(self, day: date) -> date:
        position = bisect_left(self.dates, day, hi=max(len(self.dates) - 1, 0))
        return self.dates[position - 1] if position else date.min

    @property
    def at_hand(self) -> Revaluation | None:
        """What the figures need not load again."""
        return None

    @abstractmethod
    def record_results(self, view: SeriesView, changed_from: date, behind: Collection[int]) -> None:
        """Store the days' results, where the job computes them. The models `behind` have earlier work to finish."""

    @abstractmethod
    def first_index(self, spec: ModelSpec) -> int: ...

    @abstractmethod
    def roll(
        self, spec: ModelSpec, first: int, stop: int, state: bytes | None
    ) -> tuple[Run, list[tuple[date, date]]]:
        """The forecasts from `first` up to `stop`, and the first and last date of each one's window."""


def earliest(checkpoints: Sequence[Sequence[Checkpoint]], age: int) -> Checkpoint | None:
    """Of each model's checkpoint of that age, if all have one.

    A model's newest may have guessed the next date wrongly. The one before it cannot have.
    """
    found = [own[age] for own in checkpoints if len(own) > age]
    return min(found, key=lambda one: one.next_index) if len(found) == len(checkpoints) > 0 else None


@dataclass(frozen=True)
class SeriesTimeline(Timeline):
    history: History

    @classmethod
    def resuming(
        cls, view: SeriesView, specs: Sequence[ModelSpec], checkpoints: Sequence[Sequence[Checkpoint]]
    ) -> Self:
        series, anchor, reaches = view.series, earliest(checkpoints, 1), [lookback(spec) for spec in specs]
        wanted = None if anchor is None or None in reaches else max(filter(None, reaches)) + 1
        split = anchor.as_of if anchor else date.max
        rows = view.observations(until=split, last=wanted)
        from_start = wanted is None or len(rows) < wanted
        if anchor:
            rows += view.observations(since=shifted(split, 1))
        tomorrow = next_business_day(series.calendar, rows[-1].date) if rows else date.max
        history = history_of(series, rows, tomorrow, specs, from_start=from_start)
        dates = [*(row.date for row in rows[len(rows) - len(history.returns) :]), tomorrow]
        if anchor and not from_start:
            history = replace(history, offset=anchor.next_index - 2 - dates.index(anchor.as_of))
        return cls(dates, history.offset, history)

    @cached_property
    def _roller(self) -> Roller:
        return Roller(self.history)

    def record_results(self, view: SeriesView, changed_from: date, behind: Collection[int]) -> None:
        """They were posted, and their write has marked the day."""

    def first_index(self, spec: ModelSpec) -> int:
        return first_index(spec, self.history)

    def roll(
        self, spec: ModelSpec, first: int, stop: int, state: bytes | None
    ) -> tuple[Run, list[tuple[date, date]]]:
        run = self._roller.roll(spec, first, stop, state)
        spans = zip(run.window_start.tolist(), run.window_stop.tolist(), strict=True)
        return run, [(self.date_of(start), self.date_of(end - 1)) for start, end in spans]
