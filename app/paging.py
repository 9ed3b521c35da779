"""Lists that are read a page at a time."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from pydantic import BaseModel, Field

T = TypeVar("T")


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="Pass it as `cursor` for the next page; null on the last.")


def page_of(items: Sequence[T], limit: int, cursor_of: Callable[[T], object]) -> Page[T]:
    """Fetch `limit + 1` items: the extra one shows that there is another page."""
    return Page(items=list(items[:limit]), next=str(cursor_of(items[limit - 1])) if len(items) > limit else None)
