"""What is found in the rows of a file of holdings, told briefly however many rows there are."""

from collections import defaultdict

from app.ingest.readers.holdings import HoldingRow
from app.services.notes import some_of


class RowFindings:
    """Each kind of finding is told once: of its first row, with the names of the others."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._names: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, kind: str, row: HoldingRow, text: str) -> None:
        self._first.setdefault(kind, f"In {row.place}, '{row.series}' {text}")
        self._names[kind][row.series] = None

    def told(self) -> list[str]:
        others = {kind: list(names)[1:] for kind, names in self._names.items()}
        return [
            text + f" The like holds for {some_of(others[kind])}." * bool(others[kind])
            for kind, text in self._first.items()
        ]


def near(one: float, other: float, tolerance: float) -> bool:
    """False where either is NaN."""
    return abs(one - other) <= tolerance * max(abs(one), abs(other))
