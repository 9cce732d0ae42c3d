"""Cutting lists into pages."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from app.schemas.base import Item, Page
from app.schemas.queries import NamePaging, Paging

Row = TypeVar("Row")


@dataclass(frozen=True)
class Listing(Generic[Item]):
    page: Page[Item]
    resume: dict[str, Any] | None
    """The query parameters that fetch the next page."""


def cut(
    rows: list[Row], query: Paging, resume: Callable[[Row, Row], dict[str, Any]]
) -> tuple[list[Row], dict[str, Any] | None]:
    """`rows` runs past the page if there is another. `resume` takes its last row and the one after."""
    size = query.page_size
    return rows[:size], resume(rows[size - 1], rows[size]) if len(rows) > size else None


def cut_by_name(
    rows: Iterable[Row], query: NamePaging, name: Callable[[Row], str]
) -> tuple[list[Row], dict[str, Any] | None]:
    """A name may be two, joined by a slash; the first orders before the second."""
    after = (query.after or "").split("/")
    later = sorted(
        (row for row in rows if name(row).split("/") > after), key=lambda row: name(row).split("/")
    )
    return cut(later, query, lambda last, _: {"after": name(last)})


def page_of(
    rows: list[Item],
    query: Paging,
    resume: Callable[[Item, Item], dict[str, Any]],
    *,
    stale: bool = False,
    note: str | None = None,
) -> Listing[Item]:
    items, parameters = cut(rows, query, resume)
    return Listing(Page.model_construct(items=items, stale=stale, note=note), parameters)


def page_by_name(rows: Iterable[Item], query: NamePaging, name: Callable[[Item], str]) -> Listing[Item]:
    items, parameters = cut_by_name(rows, query, name)
    return Listing(Page.model_construct(items=items), parameters)


def from_date(_: Any, following: Any) -> dict[str, Any]:
    return {"from": following.date}
