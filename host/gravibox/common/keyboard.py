"""Single key presses from a terminal, without waiting for Enter."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = {
    "\x1b[A": "up", "\x1bOA": "up", "\xe0H": "up",
    "\x1b[B": "down", "\x1bOB": "down", "\xe0P": "down",
    "\r": "ok", "\n": "ok",
    "\x7f": "back", "\x08": "back", "\x1b": "back",
    " ": "foot", "\x04": "q",
}  # fmt: skip
_KEY = re.compile(r"\x1b[\[O][0-9;]*.|\xe0.|.", re.DOTALL)


def names_of(typed: str) -> list[str]:
    return [_NAMES.get(key, key) for key in _KEY.findall(typed)]


@contextmanager
def key_reader() -> Iterator[Callable[[float], list[str]]]:
    """Yield a function that waits up to a timeout and returns the keys pressed."""
    if sys.platform == "win32":
        import msvcrt

        def read(timeout_s: float) -> list[str]:
            time.sleep(timeout_s)
            typed = ""
            while msvcrt.kbhit():
                typed += msvcrt.getwch()
            return names_of(typed)

        yield read
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()

        def read(timeout_s: float) -> list[str]:
            if not select.select([terminal], [], [], timeout_s)[0]:
                return []
            return names_of(os.read(terminal, 256).decode(errors="ignore") or "q")

        before = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        try:
            yield read
        finally:
            termios.tcsetattr(terminal, termios.TCSADRAIN, before)
