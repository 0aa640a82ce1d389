"""Helpers for quoting a user's own text in error messages."""

import difflib
import re
import shlex
import sys
from collections.abc import Iterable

_QUOTED_CHARS = 40
_ON_WINDOWS = sys.platform == "win32"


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
    return shell_words([" ".join("".join(x if x.isprintable() else " " for x in text).split())])


def shell_words(arguments: Iterable[object]) -> str:
    """Write arguments as they are typed in this computer's shell: cmd.exe, or a POSIX one."""
    return " ".join((_for_cmd if _ON_WINDOWS else shlex.quote)(str(x)) for x in arguments)


def words_of(line: str) -> list[str]:
    """The arguments that `shell_words` wrote."""
    if not _ON_WINDOWS:
        return shlex.split(line)
    return [
        bare or re.sub(r'(\\*)\1(?:"(")|$)', r"\1\2", inner)
        for inner, bare in re.findall(r'"((?:[^"]|"")*)"|(\S+)', line)
    ]


def _for_cmd(word: str) -> str:
    # subprocess.list2cmdline would leave & | < > ^ bare, and its \" ends cmd.exe's quoting.
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", word) + '"'


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the closest match, or the choices."""
    known = list(known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    if close:
        return f"; did you mean {close[0]}?"
    return f"; use {', '.join(known)}" if 0 < len(known) <= 12 else ""
