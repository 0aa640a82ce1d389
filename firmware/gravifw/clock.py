"""Elapsed time that never wraps. Every wait in the firmware goes through a Clock."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

_TICKS_MASK = (1 << 30) - 1


class Clock:
    """Extends the board's 30-bit millisecond ticks, which wrap after 12.4 days."""

    def __init__(
        self, ticks_ms: "Callable[[], int]", sleep_ms: "Callable[[int], Awaitable[None]]"
    ) -> None:
        self.sleep_ms = sleep_ms
        self._ticks_ms = ticks_ms
        self._last_ticks = ticks_ms()
        self._elapsed_ms = 0

    def now_ms(self) -> int:
        """Return the milliseconds since start-up. Must be called at least once per wrap."""
        ticks = self._ticks_ms()
        self._elapsed_ms += (ticks - self._last_ticks) & _TICKS_MASK
        self._last_ticks = ticks
        return self._elapsed_ms
