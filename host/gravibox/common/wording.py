"""Putting a user's own text into an error message."""

import difflib
import shlex
from collections.abc import Iterable

_QUOTED_CHARS = 40


def quoted(value: object) -> str:
    """A user's text for a one-line message: short, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _QUOTED_CHARS else text[:_QUOTED_CHARS] + "...")


def listed(texts: Iterable[str], most: int = 12) -> str:
    named = [quoted(text) for text in texts if text]
    return ", ".join(named[:most]) + (" and more" if len(named) > most else "")


def argument(text: str) -> str:
    """A user's text as an option's value, so that advice can be pasted into a shell."""
    return shlex.quote(" ".join("".join(x if x.isprintable() else " " for x in text).split()))


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown word."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    if close:
        return f"; did you mean {close[0]}?"
    return f"; use {', '.join(known)}" if 0 < len(known) <= 12 else ""
