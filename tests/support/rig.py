"""The drivers on the stand-in machine, under a clock that moves only when told to."""

from gravibox.simulator.bench.machine import Rig
from gravifw.boards import Hardware


class _Pause:
    def __await__(self):
        yield

    __iter__ = __await__  # MicroPython awaits through this


class Wired:
    """`rig` holds the models and `hw` the drivers; it is also their clock."""

    def __init__(self, family="sics", mode="poll", board="pico_w", balance=None, **settings):
        self.ms = 0
        self.rig = Rig(self.now_ms, board, family, mode)
        settings.update(board=board, balance=dict(balance or {}, family=family, mode=mode))
        self.hw = Hardware(self.rig.machine, self, settings)

    def now_ms(self):
        return self.ms

    async def sleep_ms(self, ms):
        self.ms += ms
        await _Pause()

    def finish(self, coroutine):
        try:
            while True:
                coroutine.send(None)
        except StopIteration as done:
            return done.value

    def poll(self, ms):
        """Poll the balance every 20 ms; return each new reading."""
        readings, last = [], self.hw.balance.reading
        for _ in range(ms // 20):
            self.ms += 20
            self.hw.balance.poll()
            if self.hw.balance.unexplained:
                self.finish(self.hw.balance.explain())
            if self.hw.balance.reading not in (None, last):
                last = self.hw.balance.reading
                readings.append(last)
        return readings
