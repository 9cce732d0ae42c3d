"""The warnings of a bank's two files, taken together."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from app.ingest.readers.holdings import HoldingsFile
from app.ingest.readers.vendor_splits import lists_splits, read_vendor_splits
from app.inputs import Reading, ReadOptions
from app.schemas.series import SeriesDefinition
from app.services.notes import some_of

_FIGURES = re.compile(r"'[^']*'|[-+]?\d[\d,.:%-]*")
_TELLING_WORDS = 4


def summed_up(warnings: Sequence[str], names: Collection[str]) -> list[str]:
    """Of the warnings that series have alike but for their figures, the first stands for all."""
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for warning in dict.fromkeys(warnings):
        name, _, text = warning.partition(": ")
        # A jump that looks like a split says so in a sentence of its own, and must not hide among other jumps.
        openings = (" ".join(part.split()[:_TELLING_WORDS]) for part in _FIGURES.sub("", text).split(". "))
        alike[tuple(openings) if name in names else ("", warning)].append(warning)
    return [
        first + f" {len(others):,} more like it, for {some_of(of_others)}." * bool(others)
        for first, *others in alike.values()
        for of_others in [list(dict.fromkeys(other.partition(": ")[0] for other in others))]
    ]


def doubts_on_splits(
    prices: bytes, options: ReadOptions, readings: Mapping[str, Reading], file: HoldingsFile, *, dated: bool
) -> list[str]:
    """Shares that were counted before a split are too few for prices that are adjusted for it."""
    unused = next(iter(readings.values())).read_as.other_columns or []
    if not dated:
        return _counted_before_splits(readings, file)
    if not any(map(lists_splits, unused)):
        return []
    splits, warnings = read_vendor_splits(prices, options, readings), dict[object, str]()
    for (_, day), rows in file.snapshots.items():
        for row in (row for row in rows if row.quantity and not row.instrument):
            for on, ratio in (split for split in splits.get(row.series, []) if split[0] > day):
                warnings.setdefault(
                    (row.series, on),
                    f"{row.series}: The quantity in {row.place} of the holdings is from before the split on {on}, and "
                    f"the prices are adjusted for that. Unless the quantity is too, multiply it by {ratio:g}.",
                )
    return list(warnings.values())


def _counted_before_splits(readings: Mapping[str, Reading], file: HoldingsFile) -> list[str]:
    held = {
        row.series for rows in file.snapshots.values() for row in rows if row.quantity and not row.instrument
    }
    splits = {
        name: math.prod(one.split or 1 for one in readings[name].observations[1:])
        for name in sorted(held & readings.keys())
    }
    return [
        f"{name}: The holdings have no date, so its quantity is taken to be that of the first price, and its splits "
        f"since then multiply it by {times:g}. If it is today's, give that evening with `holdings_date`."
        for name, times in splits.items()
        if times != 1
    ]


def assumed_durations(file: HoldingsFile, new: Mapping[str, SeriesDefinition]) -> list[str]:
    held = {row.series for rows in file.snapshots.values() for row in rows if not row.instrument}
    names = sorted(name for name in held & new.keys() if new[name].kind == "yield" and not new[name].duration)
    return [
        f"No duration is given for {some_of(names)}, so it is taken to be 1, as for a bill of one year. A bond of ten "
        f"years has about 8, and as many times the risk. Give it with `define` {name}:duration=YEARS."
        for name in names[:1]
    ]
