"""A clock that jumps to the next sleeper's deadline, so an hour's work takes seconds."""

import asyncio
import heapq


class VirtualTime:
    def __init__(self, first_tick_ms: int = 0) -> None:
        self.elapsed_ms = 0
        self._first_tick_ms = first_tick_ms
        self._sleepers: list[tuple[int, int, asyncio.Event]] = []
        self._order = 0

    def now_ms(self) -> int:
        return self.elapsed_ms

    def ticks_ms(self) -> int:
        """Return the time as a board counts it, in 30 bits."""
        return (self._first_tick_ms + self.elapsed_ms) & 0x3FFFFFFF

    async def sleep_ms(self, duration_ms: int) -> None:
        event = asyncio.Event()
        self._order += 1
        # At least a millisecond, or a task that only yields would stop the clock.
        heapq.heappush(self._sleepers, (self.elapsed_ms + max(duration_ms, 1), self._order, event))
        await event.wait()

    async def advance(self, duration_ms: int) -> None:
        until_ms = self.elapsed_ms + duration_ms
        await asyncio.sleep(0)
        while self._sleepers and self._sleepers[0][0] <= until_ms:
            self.elapsed_ms, _, event = heapq.heappop(self._sleepers)
            event.set()
            await asyncio.sleep(0)
        self.elapsed_ms = until_ms

    def forget_sleepers(self) -> None:
        """Simulate a reset: the tasks that were asleep never wake."""
        self._sleepers = []
