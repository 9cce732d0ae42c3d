"""Printing that treats every text as text, and progress bars that stay off pipes."""

import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

Cell = str | Text
_GAP = "  "
_PROSE_WIDTH = 100
_NARROWEST_NAME, _NARROWEST_PROSE = 8, 20


def printable(text: str) -> str:
    """Control characters, which could move the cursor or reorder a line, are written out as escapes."""
    return "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else character
        for character in text
    )


def _console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def _safe(cell: Cell) -> Text:
    if isinstance(cell, Text):
        return Text(printable(cell.plain), cell.style)
    return Text(printable(cell))


def _wrapped(text: str, width: int) -> list[str]:
    # A key, a link or an option stays whole, so that it can be copied.
    return textwrap.wrap(
        text, max(width, _NARROWEST_PROSE), break_long_words=False, break_on_hyphens=False
    ) or [""]


def say(text: str = "", style: str = "", *, stderr: bool = False) -> None:
    console = _console(stderr=stderr)
    encodable = printable(text).encode(console.encoding, "backslashreplace").decode(console.encoding)
    console.print(Text("\n".join(_wrapped(encodable, min(console.width, _PROSE_WIDTH))), style))


def heading(text: str) -> None:
    say(text, "bold")


def warn(text: str) -> None:
    say(f"Warning: {text}", "yellow", stderr=True)


def facts(rows: Iterable[tuple[str, Cell | None]]) -> None:
    """Labels with their figures. A row without a figure is left out."""
    console = _console()
    shown = [(printable(label), _safe(cell)) for label, cell in rows if cell is not None]
    width = max((len(label) for label, _ in shown), default=0)
    for label, cell in shown:
        lines = _wrapped(cell.plain, min(console.width, _PROSE_WIDTH) - width - 2 * len(_GAP))
        for place, line in enumerate(lines):
            console.print(
                Text.assemble(_GAP, ("" if place else label).ljust(width), _GAP, (line, cell.style))
            )


def table(titles: Sequence[str], rows: Iterable[Sequence[Cell]], *, prose: bool = False) -> None:
    """A title that starts with > keeps its column to the right, and `prose` wraps the last column.

    Nothing is ever cut: a name too long for its column gets a line of its own.
    """
    console = _console()
    head = [Text(title.removeprefix(">"), "bold") for title in titles]
    lines = [head, *([_safe(cell) for cell in row] for row in rows)]
    texts = [line.pop() if prose else Text() for line in lines]
    widths = [max(cell_len(cell.plain) for cell in column) for column in zip(*lines, strict=True)]
    excess = max(sum(widths) + len(_GAP) * len(widths) - console.width, 0)
    widths[0] = max(widths[0] - excess, min(widths[0], _NARROWEST_NAME))
    indent = sum(widths) + len(_GAP) * (len(widths) + 1)
    prose_below = console.width - indent < _NARROWEST_PROSE
    if prose_below:
        texts[0], indent = Text(), 2 * len(_GAP)
    for line, text in zip(lines, texts, strict=True):
        if cell_len(line[0].plain) > widths[0]:
            console.print(Text.assemble(_GAP, line[0]))
            line[0] = Text()
        joined = Text()
        for cell, width, title in zip(line, widths, titles, strict=False):
            padding = " " * (width - cell_len(cell.plain))
            joined += Text.assemble(_GAP, *((padding, cell) if title.startswith(">") else (cell, padding)))
        wrapped = _wrapped(text.plain, console.width - indent) if text else []
        if wrapped and not prose_below:
            joined += Text.assemble(_GAP, (wrapped.pop(0), text.style))
        joined.rstrip()
        console.print(joined)
        for rest in wrapped:
            console.print(Text(" " * indent + rest))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, str | None], None]]:
    """Gives a function that takes the share done and a new label. It draws only on a terminal."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task(printable(label), total=1)
        yield lambda share, text: bar.update(task, completed=share, description=text and printable(text))


def table_or(titles: list[str], rows: list[list[Cell]], if_none: str, *, prose: bool = False) -> None:
    if rows:
        table(titles, rows, prose=prose)
    else:
        say(if_none)
