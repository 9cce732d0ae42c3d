"""Sort an evening's files, and read enough of each to put them in order. Nothing is stored here."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath

from app.errors import Ambiguous, Invalid, Problem
from app.ingest.readers.ends import read_ends
from app.ingest.readers.holdings import HoldingsFile, read_holdings
from app.ingest.readers.many import ANY_KIND, Definition, read_many
from app.ingest.readers.names import SeriesNames
from app.ingest.readers.scenario_pnl import read_scenario_pnl
from app.ingest.readers.sorts import Sorted, sort_of
from app.inputs import FileSort, Reading
from app.schemas.evenings import EveningUpload
from app.services.notes import some_of
from app.store.catalogue.series import SeriesRecord

# What a VaR stands on goes before any result that could judge it, or it would come with hindsight. The front office's
# P&L takes the place of the computed one, so it goes before the prices. Prices come last, and start the jobs.
_ORDER: tuple[FileSort, ...] = ("ends", "holdings", "pnl", "scenario_pnl", "prices")
# A desk's daily P&L comes a few days at a time, and its scenarios by the hundred.
_MOST_DAYS_OF_PNL = 30


@dataclass(frozen=True)
class EveningFile:
    name: str
    data: bytes
    sort: FileSort
    dates: Sequence[date]
    series: str | None = None
    """The one that it is for, where its rows do not say."""
    as_of: date | None = None
    """Its evening, where it gives none."""
    notes: Sequence[str] = ()
    """What was taken from elsewhere than its content."""
    snapshots: Sequence[tuple[str, date]] = ()
    """Of holdings and scenario P&L, each of which replaces an earlier one whole."""
    readings: Mapping[str, Reading] = field(default_factory=dict)
    holdings: HoldingsFile | None = None
    ends: Mapping[str, date] = field(default_factory=dict)

    @property
    def place(self) -> tuple[date, int]:
        """Where several evenings come at once, each has its turn."""
        days = [date.min] if self.sort == "ends" else self.dates or [date.max]
        return max(days) if self.sort in ("pnl", "prices") else min(days), _ORDER.index(self.sort)


@contextmanager
def about(name: str, sort: FileSort | None = None, stored: Sequence[str] = ()) -> Iterator[None]:
    """A refusal names its file, and the files that were `stored` before it."""
    try:
        yield
    except Problem as problem:
        kept = f" The files before it stay stored, and can be sent again: {some_of(stored)}." * bool(stored)
        place = f"{name}, read as {sort}" if sort else name
        raise type(problem)(
            f"In {place}: {problem.detail}{kept}", **problem.extras | {"file": name}
        ) from None


def read_evening(
    files: Sequence[tuple[str, bytes]], day: date, options: EveningUpload, known: Mapping[str, SeriesRecord]
) -> list[EveningFile]:
    """In the order to post them in."""
    sorts = []
    for name, data in files:
        with about(name):
            sorts.append((EveningFile(name, data, (found := sort_of(data, options.reading)).sort, ()), found))
    read, names = [], set(known)
    desks: set[str] = set()
    # Holdings may name the new series of the prices, and the other files the new desks of the holdings.
    for file, found in sorted(sorts, key=lambda one: (one[0].sort != "prices", one[0].sort != "holdings")):
        with about(file.name, file.sort):
            if file.sort == "holdings":
                read.append(_holdings(file, found, day, options, names, known))
            elif file.sort == "scenario_pnl":
                read.append(_scenario_pnl(file, found, day, options, known))
            elif file.sort == "ends":
                ends = read_ends(file.data, options.reading, names) if found.has_rows else {}
                read.append(replace(file, ends=ends, dates=list(ends.values())))
            else:
                read.append(_observations(file, options, known, desks))
        desks |= {own for own, _ in read[-1].snapshots} - known.keys()
        names |= read[-1].readings.keys() | desks
    _refuse_rivals(read)
    return sorted(read, key=lambda one: one.place)


def _observations(
    file: EveningFile, options: EveningUpload, known: Mapping[str, SeriesRecord], new_desks: set[str]
) -> EveningFile:
    kinds: dict[str, Definition] = {name: (one.kind, one.unit) for name, one in known.items()}
    kinds |= dict.fromkeys(new_desks, ("portfolio", None))
    readings = read_many(file.data, options.reading, kinds, continuing=True, new=ANY_KIND)
    if (new := sorted(readings.keys() - kinds.keys())) and not (options.create and file.sort == "prices"):
        remedy = "Add create=true if it is new" if file.sort == "prices" else "Send a new desk's holdings too"
        raise Invalid(f"There is no series {some_of(new)}. {remedy}, or correct the name.")
    (name, first), *others = readings.items()
    if (
        not others
        and name in known
        and known[name].kind == "pnl"
        and len(first.observations) > _MOST_DAYS_OF_PNL
    ):
        raise Ambiguous(
            f"This could be the scenario P&L of '{name}' or its daily P&L. For scenarios, call the column of days "
            f"`scenario_date`. A long history of daily P&L goes to POST /v1/series/{name}/observations."
        )
    ends = (
        row
        for one in readings.values()
        for rows in (one.observations, one.pnl)
        for row in (*rows[:1], *rows[-1:])
    )
    return replace(file, readings=readings, dates=[row.date for row in ends])


def _holdings(
    file: EveningFile,
    found: Sorted,
    day: date,
    options: EveningUpload,
    names: set[str],
    known: Mapping[str, SeriesRecord],
) -> EveningFile:
    portfolio, notes = None, []
    if not found.names_portfolios:
        if (portfolio := _named_by_file(file.name, known, "portfolio")) is None:
            raise Invalid("No column is called `portfolio`. Add one, or call the file after its portfolio.")
        notes.append(f"It names no portfolio, and is taken for '{portfolio}' by its file's name.")
    held = read_holdings(
        file.data,
        options.reading,
        names,
        portfolio=portfolio,
        create=True,
        defaults=("", day),
        choices=options.choices,
    )
    if (new := sorted({own for own, _ in held.snapshots} - known.keys())) and not (
        options.create or options.parent
    ):
        raise Invalid(
            f"There is no portfolio {some_of(new)}. If it is a new desk, add parent=NAME for the portfolio that it "
            "joins. Otherwise correct the name."
        )
    as_of = None if held.read_as.date_column else day
    notes += [f"It gives no date, and is taken for {day}."] * bool(as_of)
    dates = [dated for _, dated in held.snapshots]
    return replace(
        file,
        dates=dates,
        series=portfolio,
        as_of=as_of,
        notes=notes,
        snapshots=list(held.snapshots),
        holdings=held,
    )


def _scenario_pnl(
    file: EveningFile, found: Sorted, day: date, options: EveningUpload, known: Mapping[str, SeriesRecord]
) -> EveningFile:
    names, notes = SeriesNames(known), []
    named = sorted({name for name in map(names.find, found.labels) if name})
    if not named and (by_file := _named_by_file(file.name, known, "pnl")):
        named, notes = [by_file], [f"It names no series, and is taken for '{by_file}' by its file's name."]
    if len(named) != 1 or known[named[0]].kind != "pnl":
        raise Invalid(
            f"Scenario P&L is for one series of the kind pnl, and this names {some_of(named) or 'none'}. Send a file "
            "for each, with the series' name in a column `series` or above the P&L."
        )
    as_of = None if found.gives_evening else day
    notes += [f"It gives no evening, and is taken for {day}."] * bool(as_of)
    dates = list(read_scenario_pnl(file.data, options.reading, as_of=as_of).vectors)
    snapshots = [(named[0], dated) for dated in dates]
    return replace(file, dates=dates, series=named[0], as_of=as_of, notes=notes, snapshots=snapshots)


def _named_by_file(name: str, known: Mapping[str, SeriesRecord], kind: str) -> str | None:
    return SeriesNames(own for own, one in known.items() if one.kind == kind).find(PurePath(name).stem)


def _refuse_rivals(files: Sequence[EveningFile]) -> None:
    first: dict[tuple[str, date], EveningFile] = {}
    for file in files:
        for name, day in file.snapshots:
            if (other := first.setdefault((name, day), file)).data != file.data:
                raise Invalid(
                    f"Both {other.name} and {file.name} are for '{name}' on {day}, and one would replace the other "
                    "whole. Put their rows in one file, or leave one out."
                )
