"""Sync's log. Warnings are rate-limited, so that a hostile client cannot fill the disk."""

import logging
import time
from collections.abc import Callable

log = logging.getLogger("gravibox.sync")

MAX_LINES = 20
WINDOW_S = 60
_MAX_CHARS = 300


class BoundedLog:
    """Logs at most MAX_LINES different warnings a minute, and a count of the rest."""

    def __init__(self, now_s: Callable[[], float] = time.monotonic) -> None:
        self.total = 0
        self.last = ""
        self._now_s = now_s
        self._began_s = now_s()
        self._written: set[str] = set()
        self._left_out = 0

    def warn(self, text: str) -> None:
        self.total += 1
        self.last = printable(text[:_MAX_CHARS])
        self.flush()
        if self.last in self._written or len(self._written) >= MAX_LINES:
            self._left_out += 1
        else:
            self._written.add(self.last)
            log.warning("%s", self.last)

    def flush(self) -> None:
        """If the minute is over, log how many warnings were left out, and start a new minute."""
        if self._now_s() - self._began_s >= WINDOW_S:
            if self._left_out:
                log.warning("%d more such warnings were left out", self._left_out)
            self._began_s, self._written, self._left_out = self._now_s(), set(), 0


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
