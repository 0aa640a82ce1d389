"""The embedded amqtt broker, for the demo and a single bench.

This module owns the sockets, because amqtt sets no limit on a packet's size, the number of
connections, or how long a silent client may stay.
"""

import asyncio
import logging
import os
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from amqtt.adapters import BufferReader, StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker as Amqtt
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket
from amqtt.session import Session

from gravibox.box.sync import access
from gravibox.box.sync.addresses import HOST_USERNAME, LOOPBACK, Broker, Listen
from gravibox.common.errors import BadInput
from gravicore import wire

MAX_PACKET_BYTES = wire.MAX_MESSAGE_BYTES + 1024
_MAX_CONNECTIONS = 256
_LOGIN_S = 20
_SILENCE_S = 180


@contextmanager
def embedded(data_dir: Path, listen: Listen) -> Iterator[tuple[int, Broker]]:
    """Run the broker. Yield the port for boxes, and a private address for this process."""
    rules = access.Access(data_dir, listen.needs_login)
    if listen.needs_login and not rules.logins():
        raise BadInput(
            f"listening on {listen.host} needs credentials: give a box a key, and a password"
            f" under [broker] in its file in {Path(data_dir) / 'boxes'}"
        )
    # amqtt logs without bound, and its debugging lines hold whole packets, passwords included.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    # Windows's default loop stops listening when one client resets before it is accepted.
    loop = asyncio.SelectorEventLoop()
    loop.set_exception_handler(lambda _, context: None)  # ignore clients that vanish mid-packet
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    server = _Server(rules)
    try:
        public, private = asyncio.run_coroutine_threadsafe(server.start(listen), loop).result()
        yield public, Broker(LOOPBACK, private, HOST_USERNAME, rules.host_password)
    finally:
        asyncio.run_coroutine_threadsafe(server.stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


class _Server:
    def __init__(self, rules: access.Access) -> None:
        self._rules = rules
        self._listeners: list[asyncio.Server] = []
        self._writers: set[asyncio.StreamWriter] = set()

    async def start(self, listen: Listen) -> tuple[int, int]:
        plugins = {
            f"{access.__name__}.Login": {"access": self._rules},
            f"{access.__name__}.Topics": {},
        }
        self._amqtt = _Amqtt({"listeners": {"default": {"type": "external"}}, "plugins": plugins})
        await self._amqtt.start()
        return await self._listen(listen), await self._listen(Listen())

    async def _listen(self, listen: Listen) -> int:
        tls = _tls(listen)
        try:
            server = await asyncio.start_server(self._serve, listen.host, listen.port, ssl=tls)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise BadInput(f"cannot listen on {listen.host}:{listen.port}: {cause}") from error
        self._listeners.append(server)
        return server.sockets[0].getsockname()[1]

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._writers.add(writer)
        try:
            if len(self._writers) <= _MAX_CONNECTIONS:
                packets = _Packets(reader, self._rules)
                if await packets.may_log_in():
                    await self._amqtt.external_connected(packets, _Writer(writer), "default")
                else:
                    writer.write(ConnackPacket.build(0, NOT_AUTHORIZED).to_bytes())
        except (Exception, asyncio.CancelledError):
            pass  # bad data from a client ends only that client's connection
        finally:
            self._writers.discard(writer)
            writer.close()

    async def stop(self) -> None:
        for listener in self._listeners:
            listener.close()
        for writer in self._writers:
            writer.transport.abort()
        for _ in range(10):  # amqtt's tasks start others as they end
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            for task in tasks:
                task.cancel()
            if tasks:
                await asyncio.wait(tasks, timeout=0.2)


class _Amqtt(Amqtt):
    async def retain_message(self, *arguments: object, **options: object) -> None:
        """Retain nothing: sync needs no retained messages, and amqtt sets no limit on them."""

    async def _handle_client_session(
        self, reader: "_Packets", writer: "_Writer", session: Session, *rest: object
    ) -> None:
        """Drop a session when it ends. amqtt would keep them all, even refused ones."""
        reader.has_logged_in = True
        try:
            await super()._handle_client_session(reader, writer, session, *rest)
        finally:
            if self.sessions.get(session.client_id, (None,))[0] is session:
                await self._cleanup_session(session.client_id)


class _Packets(StreamReaderAdapter):
    """Gives amqtt only whole packets of limited size, so a false length allocates nothing."""

    def __init__(self, reader: asyncio.StreamReader, rules: access.Access) -> None:
        super().__init__(reader)
        self._rules = rules
        self._held = b""
        self.has_logged_in = False  # until then, a client may send only one packet

    async def may_log_in(self) -> bool:
        """Checked before amqtt sees it, which would first cut off the client with the same id."""
        async with asyncio.timeout(_LOGIN_S):
            self._held = await self._packet()
        asked = await ConnectPacket.from_stream(BufferReader(self._held))
        return bool(
            self._rules.identify(asked.username, asked.password) and asked.clean_session_flag
        )

    async def read(self, n: int = -1) -> bytes:
        if n and not self._held and self.has_logged_in:
            with suppress(OSError, EOFError):
                async with asyncio.timeout(_SILENCE_S):
                    self._held = await self._packet()
        if len(self._held) < n:
            raise asyncio.IncompleteReadError(self._held, n)
        data, self._held = self._held[:n], self._held[n:]
        return data

    async def _packet(self) -> bytes:
        head, size = await self._reader.readexactly(1), 0
        for shift in (0, 7):
            head += await self._reader.readexactly(1)
            size |= (head[-1] & 127) << shift
            if head[-1] < 128 and size <= MAX_PACKET_BYTES:
                return head + await self._reader.readexactly(size)
        self._rules.refusals.warn(f"the broker refused a packet over {MAX_PACKET_BYTES} bytes")
        raise EOFError


class _Writer(StreamWriterAdapter):
    def write(self, data: bytes) -> None:
        transport = self._writer.transport
        if transport.get_write_buffer_size() > 256 * MAX_PACKET_BYTES:
            transport.abort()  # a client that has stopped reading
        elif not transport.is_closing():
            super().write(data)

    async def drain(self) -> None:
        """Never wait for a client: `write` limits how much it can leave unread."""


def _tls(listen: Listen) -> ssl.SSLContext | None:
    if listen.certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(listen.certificate, listen.key, password="")
    except OSError as error:
        raise BadInput(
            f"{listen.certificate} and its key are not a matching, unencrypted PEM pair"
        ) from error
    return context
