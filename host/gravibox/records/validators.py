"""pydantic validators that are built on first use, so that commands start fast."""

from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from pydantic import TypeAdapter

Shape = TypeVar("Shape")


def validated(shape: type[Shape], value: object) -> Shape:
    """Return `value` as a `shape`, or raise ValueError."""
    return _adapter(shape).validate_python(value)  # type: ignore[arg-type]  # a class is hashable


@cache
def _adapter(shape: type[Shape]) -> "TypeAdapter[Shape]":
    from pydantic import TypeAdapter

    return TypeAdapter(shape)
