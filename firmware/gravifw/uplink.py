"""Runs the link only while the box is idle, so that sync never competes with measuring."""

import asyncio

from gravifw import crash
from gravifw.errors import OUT_OF_MEMORY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import Trial
    from gravicore.shapes.sync import DocumentName
    from gravifw.link.rounds import Link
    from gravifw.shapes.ports import Network
    from gravifw.storage.shapes.parts import Parts

_LOAD_AFTER_MS = 1500  # an operator who goes straight on need not wait for the import
_RETRY_MS = 30000


class Uplink:
    def __init__(self, box: "Parts", network: "Network | None", usb: bool) -> None:
        self._box = box
        self._network = network
        self._usb = usb
        self._task: asyncio.Task[None] | None = None
        self._link: Link | None = None
        self._versions: dict[DocumentName, str] = {}
        self._trial: Trial = {}
        self._status: tuple[str, str | None] = ("off", None)
        self._restart_due = False
        self._starts = 0

    @property
    def status(self) -> "tuple[str, str | None]":
        """The state ("off", "offline" or "online") and why the last round failed, as last known."""
        if self._link:
            self._status = self._link.state, self._link.problem
        return self._status

    @property
    def wants_restart(self) -> bool:
        """Whether to restart: for new settings, or because the heap is too fragmented to sync."""
        if self._starts > 1 and self.status[1] == OUT_OF_MEMORY:
            return True
        return self._link.settings_changed if self._link else self._restart_due

    def start(self) -> None:
        if self._task is None:
            self._starts += 1
            self._task = asyncio.create_task(self._run())

    async def stop(self) -> None:
        task, self._task = self._task, None
        if task:
            task.cancel()
            await self._box.clock.sleep_ms(0)

    async def _run(self) -> None:
        """Run the link. Its failures are logged and retried, and never stop the box."""
        box = self._box
        await box.clock.sleep_ms(_LOAD_AFTER_MS)
        while True:
            try:
                self._link = self._open()
                await self._link.run()
            except Exception as error:
                crash.write(box, "link", error)
                if isinstance(error, MemoryError):
                    self._status = "offline", OUT_OF_MEMORY
            finally:
                self._close()
            await box.clock.sleep_ms(_RETRY_MS)

    def _open(self) -> "Link":
        from gravifw.link.rounds import Link

        console = None
        if self._usb:
            from gravifw.link.usb import Console

            console = Console()
        link = Link(self._box, self._network, console)
        link.documents.versions, link.session.fallback.trial = self._versions, self._trial
        return link

    def _close(self) -> None:
        link = self._link
        if link:
            self._status, self._link = self.status, None
            self._versions, self._restart_due = link.documents.versions, link.documents.restart_due
            link.close()
