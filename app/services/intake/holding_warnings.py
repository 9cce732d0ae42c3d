"""What is possible in a snapshot, but worth a look."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from app.risk.portfolio.holdings import Holding, Snapshot
from app.services.calendars import date_of
from app.services.intake.snapshots import Structure
from app.services.notes import some_of

_TOLD = 20


def holding_warnings(structure: Structure, snapshots: Iterable[tuple[str, Snapshot]]) -> list[str]:
    """Each doubt is told once for a portfolio, with the first snapshot and all the holdings that raise it."""
    found: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for portfolio, snapshot in snapshots:
        for holding in snapshot.holdings:
            for doubt in _doubts(structure, portfolio, snapshot, holding):
                found[portfolio, doubt].setdefault(holding.series, snapshot.day)
    warnings = [
        f"In '{portfolio}' from {date_of(min(days.values()))}, {some_of(sorted(days))}: {doubt}"
        for (portfolio, doubt), days in found.items()
    ]
    return warnings[:_TOLD] + [f"There are {len(warnings) - _TOLD} more such warnings."] * (
        len(warnings) > _TOLD
    )


def _doubts(structure: Structure, portfolio: str, snapshot: Snapshot, holding: Holding) -> Iterator[str]:
    currency = structure.series[portfolio].currency
    if (instrument := holding.instrument) is None:
        if (member := structure.series[holding.series]).base == currency:
            yield (
                f"a holding of this rate is money in {currency}, which bears no risk here. "
                f'To hold {member.currency}, use an instrument of the type "cash" in that currency.'
            )
    elif instrument.end <= snapshot.day:
        yield "what has matured or expired is worth nothing, and bears no risk."
    elif instrument.currencies == (currency,) and not instrument.reads(snapshot.curves):
        yield f"money in {currency} bears no risk here, and gives the portfolio no days."
    else:
        yield from instrument.cautions(snapshot.day)
