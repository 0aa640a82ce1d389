"""A balance on this computer's serial port, as a run's source of weights."""

import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from gravibox.common.errors import GraviboxError
from gravibox.measure.balance import port as ports
from gravibox.measure.box_on_host import WeightSource
from gravicore.balance import port_settings
from gravicore.balance.session import Session
from gravicore.shapes.box import BalanceSettings

_UNWATCHED_MS = 1000
_REOPEN_MS = 1000
_RETRY_S = 0.02


@dataclass(frozen=True)
class Connection:
    """How to reach a balance."""

    port: str
    settings: BalanceSettings


class LiveBalance(Session, WeightSource):
    """Opens its port again by itself, so that a cable can be plugged back during a run."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._opened = ExitStack()
        self._port: ports.Port | None = None
        WeightSource.__init__(self)
        self._polled_ms = self._tried_ms = self.clock.now_ms()
        self.start_s = self.utc_s() - self._polled_ms / 1000  # when its clock read 0
        Session.__init__(self, connection.settings, self._polled_ms)
        self._open()

    def poll(self) -> None:
        if self._port is None:
            self._reopen()
            return
        try:
            data, now_ms = self._port.read(), self.clock.now_ms()
            # Bytes that lay unread for long may hold an old weight.
            if now_ms - self._polled_ms > _UNWATCHED_MS and self.mode != "print":
                self.forget(now_ms, data)
                data = b""
            self._polled_ms = now_ms
            if request := self.step(now_ms, data):
                self._port.write(request)
        except GraviboxError as error:
            self.close()
            self.forget(self.clock.now_ms())
            self.problem = str(error)

    def discard(self) -> None:
        waiting = b""
        with suppress(GraviboxError):  # the next poll reports it
            waiting = self._port.read() if self._port else b""
        self.forget(self.clock.now_ms(), waiting)

    def close(self) -> None:
        self._port = None
        with suppress(OSError):
            self._opened.close()

    def _open(self) -> None:
        with ExitStack() as opening:
            port = opening.enter_context(ports.open_port(self.connection.port))
            port.set_line(port_settings(self.line))
            self._port, self._opened = port, opening.pop_all()

    def _reopen(self) -> None:
        time.sleep(_RETRY_S)
        if self.clock.now_ms() - self._tried_ms >= _REOPEN_MS:
            self._tried_ms = self.clock.now_ms()
            with suppress(GraviboxError):
                self._open()
