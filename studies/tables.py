"""Results as Markdown tables, which read well in a terminal too."""

from collections.abc import Iterable, Sequence


def markdown(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [list(titles), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(line[place]) for line in lines) for place in range(len(titles))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) + " |"
        for line in lines
    )


def percents(shares: Iterable[float | None], decimals: int = 2) -> str:
    return ", ".join("-" if share is None else f"{100 * share:.{decimals}f}" for share in shares)
