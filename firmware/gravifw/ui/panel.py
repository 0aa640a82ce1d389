"""The front panel's polling loop. All code that waits for the operator calls `tick`."""

import asyncio

from gravifw.ui.screen import Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravifw.boards import Hardware
    from gravifw.clock import Clock
    from gravifw.shapes.ports import Machine, Watchdog

_TICK_MS = 20
_CONFIRM_MS = 5  # between first seeing a key down and confirming the press
WATCHDOG_MS = 8000  # the RP2040's limit is 8388
_ARM_AFTER_MS = 5000  # leaves an installer time to break in before the watchdog runs


class Panel:
    on_tick: "Callable[[], None] | None" = None  # lets a run watch the pan during menus

    def __init__(self, machine: "Machine", hardware: "Hardware", clock: "Clock") -> None:
        self.clock = clock
        self._screen = Screen(hardware.display, clock)
        self.show = self._screen.show
        self._machine = machine
        self._keys = hardware.keys
        self._balance = hardware.balance
        self._watchdog: Watchdog | None = None
        self._frozen = False

    @property
    def display_fault(self) -> "str | None":
        return self._screen.fault

    async def tick(self) -> "str | None":
        """Wait 20 ms, poll the balance and return any key pressed. The foot switch gives OK."""
        self._keys.glance()
        await self.clock.sleep_ms(_CONFIRM_MS if self._keys.press_pending else _TICK_MS)
        while self._frozen:
            await self.clock.sleep_ms(WATCHDOG_MS)
        self.keep_alive()
        if self._screen.fault:
            self._screen.refresh()
        self._balance.poll()
        if self._balance.unexplained:
            await asyncio.create_task(self._balance.explain())
        if self.on_tick:
            self.on_tick()
        key = self._keys.poll()
        return "ok" if key == "foot" else key

    async def key(self, timeout_ms: int = 0) -> "str | None":
        """The next key, or None after `timeout_ms` if that is given."""
        deadline_ms = self.clock.now_ms() + timeout_ms
        while True:
            key = await self.tick()
            if key or (timeout_ms and self.clock.now_ms() >= deadline_ms):
                return key

    def busy(self, hint: str = "One moment...") -> None:
        """Show a hint in the bottom row at once, before slow work."""
        self._screen.show_hint(hint)
        self.keep_alive()

    def freeze(self) -> None:
        """Block every task that waits on the panel, until the restart."""
        self.keep_alive()
        self._frozen = True

    def keep_alive(self) -> None:
        """Feed the watchdog; long jobs call this between their steps."""
        if self.clock.now_ms() < _ARM_AFTER_MS:
            return
        if self._watchdog is None:
            self._watchdog = self._machine.WDT(timeout=WATCHDOG_MS)
        self._watchdog.feed()
