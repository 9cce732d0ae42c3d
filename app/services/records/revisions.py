"""What posted observations would change in a series."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Self

from app import request_limits as limits
from app.errors import Invalid
from app.inputs import DailyPnl, Finding, Observation
from app.schemas.series import Difference
from app.store.catalogue.series import SeriesRecord
from app.store.records.observations import StoredObservation

# A spreadsheet keeps 15 digits, so a file that passed through one must still count as the same.
SAME_FIGURE = 1e-14
_NO_ACTION = {"split": 1.0, "dividend": 0.0}


class Revision(NamedTuple):
    observation: Observation
    number: int


@dataclass
class Changes:
    series: SeriesRecord
    by_officer: bool = False
    revisions: list[Revision] = field(default_factory=list)
    new_fields: dict[date, set[str]] = field(default_factory=dict)
    """For each revised day, the fields that differ; of a new day, only its value is named."""
    suspects: list[Finding] = field(default_factory=list)
    """The posted moves that look like errors."""
    differences: list[Difference] = field(default_factory=list)
    """What needs a restatement; only the first thousand are kept."""
    explanations: list[str] = field(default_factory=list)
    """The same, in words."""
    guarded: dict[date, str] = field(default_factory=dict)
    """A warning for each late position that changes earlier amounts."""
    new_dates: list[date] = field(default_factory=list)
    conflicts: int = 0
    inserted: int = 0
    unchanged: int = 0
    restated: int = 0
    filled: int = 0
    recompute_from: date | None = None
    """Positions and actual P&L enter no forecast, so they leave this alone."""
    amounts_from: date | None = None
    """The first past evening whose position is filled in, which changes the amounts from then on."""
    arrival: date | None = None
    """The day that the standing forecasts were for, if its result comes here."""
    replaces_withdrawn: bool = False
    restored: date | None = None
    """A withdrawn day that comes back with the same value."""

    pnl: list[tuple[int, DailyPnl]] = field(default_factory=list)
    """In place of `revisions` for a portfolio, each with its number."""

    @property
    def span(self) -> tuple[date, date] | None:
        """The first and last dates that change."""
        days = [one.observation.date for one in self.revisions] or [row.date for _, row in self.pnl]
        return (days[0], days[-1]) if days else None

    @classmethod
    def between(
        cls,
        series: SeriesRecord,
        stored: Sequence[StoredObservation],
        posted: Sequence[Observation],
        withdrawn: Mapping[date, float],
        *,
        by_officer: bool,
    ) -> Self:
        """`withdrawn` has the value that each withdrawn day had."""
        changes = cls(series, by_officer)
        by_date = {row.date: row for row in stored}
        for row in posted:
            before = by_date.get(row.date)
            if before is None or before.withdrawn:
                changes._insert(row, before.revision + 1 if before else 1, withdrawn.get(row.date))
            else:
                changes._merge(row, before)
        changes.arrival = next(
            (row.date for row in posted if series.last_date and row.date > series.last_date), None
        )
        return changes

    def _insert(self, row: Observation, number: int, withdrawn: float | None) -> None:
        self.inserted += 1
        self.new_dates.append(row.date)
        self.replaces_withdrawn |= withdrawn is not None
        resent = withdrawn is not None and math.isclose(row.value, withdrawn, rel_tol=SAME_FIGURE)
        late = self.series.last_date and row.date < self.series.last_date
        # A feed that sends its last days again must not undo an officer's withdrawal.
        if resent and (late or not self.by_officer):
            self.add_conflict(
                row.date, [("value", None, row.value)], "was withdrawn with this value, so leave it out"
            )
        elif late:
            self.add_conflict(
                row.date, [("value", None, row.value)], "is new but before its last stored date"
            )
        elif resent:
            self.restored = row.date
        self.revisions.append(Revision(row, number))
        self.new_fields[row.date] = {"value"}
        self.recompute_from = self.recompute_from or row.date

    def _merge(self, row: Observation, before: StoredObservation) -> None:
        """A field that is left out says nothing, and keeps what is stored."""
        stored = _figures(before)
        # A day stored without a split or a dividend has a return already, which a late one would change.
        standing = _NO_ACTION | stored
        new = {
            name: figure
            for name, figure in _figures(row).items()
            if name not in standing or not math.isclose(figure, standing[name], rel_tol=SAME_FIGURE)
        }
        if not new:
            self.unchanged += 1
            return
        if replaced := [(name, standing[name], figure) for name, figure in new.items() if name in standing]:
            self.restated += 1
            self.add_conflict(row.date, replaced, "has {} {!r}, not {!r}".format(*replaced[0]))
        else:
            self.filled += 1
            if "position" in new and row.date != self.series.last_date:
                self.amounts_from = self.amounts_from or row.date
        self.revisions.append(Revision(_observation(row.date, stored | new), before.revision + 1))
        self.new_fields[row.date] = set(new)
        if new.keys() - {"position", "actual_pnl"}:
            self.recompute_from = self.recompute_from or row.date

    def merge_pnl(self, row: DailyPnl, revision: int, before: DailyPnl) -> None:
        """The same for what the front office reports of a portfolio's day."""
        new = {
            name: (stored, figure)
            for name, stored, figure in zip(DailyPnl._fields[1:], before[1:], row[1:], strict=True)
            if figure is not None
            and (stored is None or not math.isclose(figure, stored, rel_tol=SAME_FIGURE))
        }
        if not new:
            self.unchanged += 1
            return
        if replaced := [(name, *figures) for name, figures in new.items() if figures[0] is not None]:
            self.restated += 1
            self.add_conflict(row.date, replaced, "has {} {!r}, not {!r}".format(*replaced[0]))
        else:
            self.filled += revision > 0
            self.inserted += revision == 0
        figures = before._asdict() | {name: figure for name, (_, figure) in new.items()}
        self.pnl.append((revision + 1, DailyPnl._make(figures.values())))

    def add_conflict(self, day: date, figures: Sequence[tuple[str, float | None, float]], why: str) -> None:
        self.conflicts += 1
        if len(self.differences) < 1000:
            self.explanations.append(f"{day} of '{self.series.name}' {why}")
            self.differences += [
                Difference(series=self.series.name, date=day, field=name, stored=stored, posted=posted)
                for name, stored, posted in figures
            ]


def without_late_actions(
    stored: Sequence[StoredObservation], posted: list[Observation]
) -> tuple[list[Observation], list[str]]:
    """A file's rows less the splits and dividends that its stored days lack, with a warning.

    A feed that sends its whole file each day must not be stopped by columns that were once left unread.
    """
    bare = {row.date for row in stored if not row.withdrawn and (row.split, row.dividend) == (None, None)}
    late = {row.date for row in posted if row.date in bare and (row.split not in (None, 1) or row.dividend)}
    if not late:
        return posted, []
    warning = (
        f"The split or dividend of {len(late)} stored day{'s' * (len(late) > 1)}, the first {min(late)}, is left "
        "out, as it would change history. An officer can add it with restate=true&reason=..."
    )
    return [row._replace(split=None, dividend=None) if row.date in late else row for row in posted], [warning]


_COVARIATE = "covariate:"
_PLAIN = [name for name in Observation._fields if name not in ("date", "covariates")]


def _figures(row: Observation | StoredObservation) -> dict[str, float]:
    plain = {name: getattr(row, name) for name in _PLAIN}
    covariates = {_COVARIATE + name: figure for name, figure in (row.covariates or {}).items()}
    return {name: figure for name, figure in plain.items() if figure is not None} | covariates


def _observation(day: date, figures: dict[str, float]) -> Observation:
    covariates = {
        name.removeprefix(_COVARIATE): figure
        for name, figure in figures.items()
        if name.startswith(_COVARIATE)
    }
    if len(covariates) > limits.COVARIATES:
        raise Invalid(f"{day} would have {len(covariates)} covariates. Keep to {limits.COVARIATES} a day.")
    return Observation(
        day, covariates=covariates or None, **{name: figures[name] for name in _PLAIN if name in figures}
    )
