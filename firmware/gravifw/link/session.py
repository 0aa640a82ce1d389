"""Asks the host one question at a time, over MQTT or USB, and repeats it until answered.

An answer counts only if it echoes this session's random `boot` and the question's number `n`. So
old answers cannot be replayed, even after a restart or restore, and no counter is stored.
"""

import os
from binascii import unhexlify

from gravicore import wire
from gravicore.auth import to_hex
from gravifw.errors import Lost
from gravifw.link.fallback import Fallback

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import BoardSettings
    from gravicore.shapes.sync import Answer, Question, Ticket
    from gravifw.link.usb import Console
    from gravifw.shapes.ports import Network, Transport
    from gravifw.storage.shapes.parts import Parts

_WAITS_MS = (1000, 2000, 4000, 8000, 15_000)
_OFFLINE_AFTER_MS = 4000


class Session:
    def __init__(self, box: "Parts", network: "Network | None", console: "Console | None") -> None:
        self._box = box
        self._clock = box.clock
        self._network = network
        self._console = console
        self.fallback = Fallback(box)
        reachable = network is None or box.settings.get("wifi")
        self._broker = box.settings.get("broker") if reachable else None
        self._transport: Transport | None = None
        self._boot = to_hex(os.urandom(12))
        self._count = 0
        self._ticket: Ticket | None = None
        self.round_trip_ms = 0
        self.usb_host = ""  # the last sync process that was met on USB
        self.use_key({})
        self.close()

    def close(self) -> None:
        if self._transport:
            self._transport.close()
        self._transport = None
        self.state = "offline" if self._broker else "off"

    @property
    def on_usb(self) -> bool:
        return self._transport is not None and self._transport is self._console

    def knocked(self) -> bool:
        """Whether a host on USB is asking for a round."""
        if self._console is None:
            return False
        self._console.listen()
        return self._console.knocked

    async def open(self) -> bool:
        """Find a host and get a ticket from it. False if there is neither USB nor a broker."""
        if self._console and self.knocked():
            if self._transport is not self._console:
                self.close()
            self._transport, self._console.knocked = self._console, False
        elif self._transport is None or (not self.on_usb and self.fallback.is_due()):
            self.close()
            settings = self.fallback.choose(bool(self._broker))
            broker, wifi = settings.get("broker"), settings.get("wifi")
            if not (broker and (self._broker or self.fallback.reason)):
                return False
            trial = self.fallback.trial
            if self._network and wifi != trial.get("wifi", wifi):
                # Staying joined would make a wrong Wi-Fi password seem to work.
                self._network.WLAN(self._network.STA_IF).disconnect()
            trial["wifi"] = wifi
            from gravifw.link.mqtt import Mqtt
            from gravifw.link.net import Stream

            stream = Stream(self._box, self._network, self.pause)
            self._transport = mqtt = Mqtt(stream, self._box.settings["box"])
            await stream.open(broker, wifi)
            await mqtt.connect(broker)
        self._ticket = None
        welcome = (await self.ask({"kind": "hello"}))[0]
        if self.on_usb:
            self.usb_host = welcome["host"]
        self._ticket = {"host": welcome["host"], "ticket": welcome["ticket"]}
        return True

    async def ask(self, question: "Question", payload: bytes = b"") -> "tuple[Answer, bytes]":
        """Return the host's answer and payload. Raises Lost after 30 s without an answer."""
        transport, ticket = self._transport, self._ticket
        assert transport
        fields = dict(question, boot=self._boot, **(ticket or {}))
        first, began_ms = self._count + 1, self._clock.now_ms()
        for wait_ms in _WAITS_MS:
            self._count += 1
            fields["n"] = self._count
            route = ticket["host"] if ticket else wire.HELLO
            transport.send(route, self.channel.pack(wire.UP, fields, payload))
            sent_ms = self._clock.now_ms()
            while self._clock.now_ms() - sent_ms < wait_ms:
                await self.pause(self._clock.now_ms() - sent_ms)
                answer = self._answer(transport, first)
                if answer:
                    self.state = "online"
                    self.round_trip_ms = self._clock.now_ms() - began_ms
                    return answer
            if self._clock.now_ms() - began_ms > _OFFLINE_AFTER_MS:
                self.state = "offline"
        raise Lost("No answer from the host")

    def _answer(self, transport: "Transport", first: int) -> "tuple[Answer, bytes] | None":
        # Read only a few messages at a time, so that a flood cannot starve other tasks.
        for _ in range(4):
            message = transport.poll()
            if message is None:
                break
            try:
                fields, payload = self.channel.open(wire.DOWN, message)
            except wire.Refused:
                continue
            if fields.get("boot") == self._boot and first <= fields.get("n", 0) <= self._count:
                return fields, payload
        return None

    async def pause(self, waited_ms: int) -> None:
        """Sleep between polls: briefly at first, and always on USB, whose buffers are small."""
        console = self._console
        on_usb = self._transport is console
        await self._clock.sleep_ms(10 if on_usb else min(10 + waited_ms // 8, 250))
        if console and self.knocked():
            if not on_usb or self.state != "online":
                raise Lost("A host on USB is calling")
            console.knocked = False  # the current host is only repeating its request

    def use_key(self, new: "BoardSettings") -> None:
        settings = self._box.settings
        settings.update(new)
        self.channel = wire.Channel(settings["box"], settings["key_id"], unhexlify(settings["key"]))
