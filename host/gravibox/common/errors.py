"""Failures that the command line reports in one line, each with its exit status."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from gravicore.errors import InputError


class GraviboxError(Exception):
    exit_status = 2


class BadInput(GraviboxError, ValueError):
    """A file, option or setting cannot be used; the message names the cause."""


class Question(BadInput):
    """A refusal that a person can settle. `answers` maps options to when each is right.

    An option whose value the person must supply maps to "".
    """

    def __init__(self, cause: str, answers: Mapping[str, str]) -> None:
        self.cause, self.answers = cause, answers
        ways = (f"{option} if {when}" if when else option for option, when in answers.items())
        super().__init__(f"{cause}; give {', or '.join(ways)}" if answers else cause)


class CheckFailed(GraviboxError):
    """The input was readable, and a check on it failed."""

    exit_status = 1


@contextmanager
def at(*places: object) -> Iterator[None]:
    """Prefix any input error raised in the block with its file, item or row."""
    try:
        yield
    except Question as asked:
        cause = ": ".join(map(str, [*filter(None, places), asked.cause]))
        raise Question(cause, asked.answers) from asked
    except (BadInput, InputError) as error:
        raise BadInput(": ".join(map(str, [*filter(None, places), error]))) from error
