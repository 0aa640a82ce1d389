"""The box's half of `gravibox selftest`, which calls `prove` over USB. No record is touched.

A check returns what it measured, or raises Fault. The host judges the result.
"""

import asyncio
import gc
import json
import os

from gravicore import methods
from gravicore.auth import Hmac, to_hex
from gravifw.boards.pins import BOARDS
from gravifw.box import Box
from gravifw.errors import Fault, Lost
from gravifw.link.mqtt import Mqtt
from gravifw.link.net import Stream
from gravifw.link.wifi import join
from gravifw.ui.layout import page, plain, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravicore.shapes.box import Finding, Probe
    from gravifw.clock import Clock
    from gravifw.shapes.ports import Machine, Network

_SCRATCH = "/selftest.tmp"
_WRITES = 8
_ECHO = b"5*5*~ "  # alternating bits, and no line that a balance would obey


class Tester:
    _began_ms = 0

    def __init__(self, machine: "Machine", clock: "Clock", network: "Network | None") -> None:
        self._box = Box(machine, clock, "/")
        self._hardware, self._clock, self._network = self._box.hardware, clock, network
        self._stuck = self._hardware.keys.held()

    def prove(self, name: str, probe: str) -> str:
        """Run one check. `probe` and the result are JSON."""
        self._probe: Probe = json.loads(probe)
        check = {
            "display": self._display,
            "pt100": self._pt100,
            "air": self._air,
            "clock": self._clock_chip,
            "flash": self._flash,
            "core": self._core,
            "rs232": self._loop_back,
            "pulse": self._pulse,
            "gate": self._gate,
            "wifi": self._wifi,
            "broker": self._broker,
        }.get(name, self._key)
        try:
            return json.dumps(asyncio.run(check()))
        except (Fault, Lost, OSError) as error:
            return json.dumps({"fault": str(error)})

    async def _until(self, done: "Callable[[], object]", otherwise: str) -> None:
        self._show(self._probe["prompt"])
        end_ms = self._clock.now_ms() + self._probe["wait_ms"]
        while not done():
            if self._clock.now_ms() > end_ms:
                raise Fault(otherwise)
            await self._clock.sleep_ms(20)

    def _show(self, text: str) -> None:
        self._box.panel.show(page("Self-test", plain(wrap(text), 6), ""))

    async def _display(self) -> "Finding":
        began_ms = self._clock.now_ms()
        self._show("Testing...")
        if self._box.panel.display_fault:
            raise Fault(self._box.panel.display_fault)
        return {"frame_ms": self._clock.now_ms() - began_ms}

    async def _pt100(self) -> "Finding":
        return {"water_temp_c": await self._hardware.thermometer.read()}

    async def _air(self) -> "Finding":
        return {name: str(value) for name, value in (await self._hardware.air.read()).items()}

    async def _clock_chip(self) -> "Finding":
        first_s = self._hardware.rtc.read()
        await self._clock.sleep_ms(2000)
        second_s = self._hardware.rtc.read()
        if first_s is None or second_s is None:
            raise Fault("It has stopped since it was set")
        if not 1 <= second_s - first_s <= 3:
            raise Fault("It counted %d s in 2 s" % (second_s - first_s))
        return {"utc_s": second_s}

    async def _flash(self) -> "Finding":
        data, times_ms = os.urandom(300), []
        try:
            for number in range(_WRITES):
                began_ms = self._clock.now_ms()
                with open(_SCRATCH, "ab" if number else "wb") as file:
                    file.write(data)
                times_ms.append(self._clock.now_ms() - began_ms)
            with open(_SCRATCH, "rb") as written:
                if written.read() != data * _WRITES:
                    raise Fault("It gives back other bytes than were written")
        finally:
            os.remove(_SCRATCH)
        status = os.statvfs("/")
        return {"slowest_append_ms": max(times_ms), "free_kib": status[1] * status[4] // 1024}

    async def _core(self) -> "Finding":
        setup, mac = self._probe["setup"], Hmac(b"Jefe")
        mac.update(b"what do ya want for nothing?")
        method = methods.load(setup["instrument"]["procedure"])
        group = next(method.groups(setup))
        gc.collect()
        began_ms = self._clock.now_ms()
        result = method.evaluate(setup, group, self._probe["observations"])
        spent_ms = self._clock.now_ms() - began_ms
        return {"result_ms": spent_ms, "result": json.dumps(result), "hmac": to_hex(mac.digest())}

    def _pressed(self) -> str:
        self._hardware.keys.poll()
        return " ".join([key for key in self._hardware.keys.held() if key not in self._stuck])

    async def _key(self) -> "Finding":
        if self._probe["key"] in self._stuck:
            raise Fault("It is closed all the time")
        await self._until(self._pressed, "No press was seen")
        pressed = self._pressed()
        await self._until(lambda: not self._pressed(), "It stays closed")
        return {"pressed": pressed}

    async def _loop_back(self) -> "Finding":
        machine, pins, heard = self._box.machine, BOARDS[self._hardware.board], bytearray()
        tx, rx = machine.Pin(pins["tx"]), machine.Pin(pins["rx"])
        uart = machine.UART(
            pins["uart"], baudrate=9600, bits=8, parity=None, stop=1, tx=tx, rx=rx, rxbuf=256
        )

        def echoed() -> bool:
            heard[:] = heard[-32:] + ((uart.any() and uart.read(uart.any())) or b"")
            uart.write(_ECHO)
            return _ECHO * 3 in bytes(heard)

        try:
            await self._until(echoed, "Nothing came back")
        except Fault as fault:
            raise Fault("Other bytes came back than were sent") if heard else fault
        return {}

    async def _pulse(self) -> "Finding":
        pulses = self._hardware.pulses
        pulses.start()
        await self._until(pulses.count, "No pulse was counted")
        return {}

    async def _gate(self) -> "Finding":
        gate = self._hardware.pulses.gate()
        await self._until(lambda: not gate.closed, "It is closed all the time")
        gate.start()
        await self._until(lambda: gate.closed, "It never closed")
        await self._until(lambda: not gate.closed, "It stays closed")
        closed_ms = gate.totals()[1] // 10
        if not closed_ms:
            raise Fault("Its timer does not run")
        return {"closed_ms": closed_ms}

    async def _pause(self, waited_ms: int = 0) -> int:
        self._box.panel.keep_alive()
        await self._clock.sleep_ms(20)
        return self._clock.now_ms() - self._began_ms

    async def _wifi(self) -> "Finding":
        settings, self._began_ms = self._box.settings, self._clock.now_ms()
        wifi = settings.get("wifi")
        if not (self._network and wifi):
            raise Fault("This MicroPython has no Wi-Fi")
        await join(self._network, wifi, settings["box"], self._pause)
        return {"join_ms": await self._pause()}

    async def _broker(self) -> "Finding":
        settings, self._began_ms = self._box.settings, self._clock.now_ms()
        broker, stream = settings["broker"], Stream(self._box, self._network, self._pause)
        assert broker
        try:
            await stream.open(broker, settings.get("wifi"))
            await Mqtt(stream, settings["box"]).connect(broker)
        finally:
            stream.close()
        return {"connect_ms": await self._pause()}
