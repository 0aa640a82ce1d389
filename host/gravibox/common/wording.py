"""Helpers for quoting a user's own text in error messages."""

import difflib
import shlex
from collections.abc import Iterable

_QUOTED_CHARS = 40


def quoted(value: object) -> str:
    """Quote a value for a one-line message: shortened, with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= _QUOTED_CHARS else text[:_QUOTED_CHARS] + "...")


def listed(texts: Iterable[str], most: int = 12) -> str:
    named = [quoted(text) for text in texts if text]
    return ", ".join(named[:most]) + (" and more" if len(named) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def argument(text: str) -> str:
    """Quote text as an option's value, so that the advice can be pasted into a shell."""
    return shlex.quote(" ".join("".join(x if x.isprintable() else " " for x in text).split()))


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the closest match, or the choices."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    if close:
        return f"; did you mean {close[0]}?"
    return f"; use {', '.join(known)}" if 0 < len(known) <= 12 else ""
