"""Failures that the command line reports in one line, each with its exit status."""

from collections.abc import Iterator
from contextlib import contextmanager

from gravicore.errors import InputError


class GraviboxError(Exception):
    exit_status = 2


class BadInput(GraviboxError, ValueError):
    """A file, option or setting cannot be used; the message names the cause."""


class CheckFailed(GraviboxError):
    """The input was readable, and a check on it failed."""

    exit_status = 1


@contextmanager
def at(*places: object) -> Iterator[None]:
    """Prefix any input error raised in the block with its file, item or row."""
    try:
        yield
    except (BadInput, InputError) as error:
        raise BadInput(": ".join(map(str, [*filter(None, places), error]))) from error
