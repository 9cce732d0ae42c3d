"""Putting notes and warnings together."""

from collections.abc import Sequence


def some_of(names: Sequence[str], most: int = 10) -> str:
    """For a note, which must stay short however many series there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def sentences(*parts: str | None) -> str | None:
    """Those that there are, as one note."""
    return " ".join(filter(None, parts)) or None
