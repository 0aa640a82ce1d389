"""Connects an Exchange to a broker through paho, and keeps it connected."""

import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from gravibox.box.sync.addresses import Broker
from gravibox.box.sync.exchange import Exchange
from gravibox.box.sync.log import log
from gravibox.common.errors import BadInput
from gravicore import wire

_FIRST_ANSWER_S = 15


@contextmanager
def connected(exchange: Exchange, broker: Broker) -> Iterator[None]:
    """Stay connected in the block. Waits for an absent broker, but raises on a bad login."""
    connection = _Connection(exchange, broker)
    try:
        connection.start()
        yield
    finally:
        connection.stop()


class _Connection:
    def __init__(self, exchange: Exchange, broker: Broker) -> None:
        self._exchange = exchange
        self._broker = broker
        self._where = f"the broker at {broker.host}:{broker.port}"
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._stopping = False
        # QoS 0 and a clean session: a box repeats whatever is not answered.
        self._client = client = Client(CallbackAPIVersion.VERSION2, f"host{exchange.name}")
        client.reconnect_delay_set(1, 10)
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            try:
                client.tls_set_context(ssl.create_default_context(cafile=broker.ca))
            except OSError as error:
                raise BadInput(f"{broker.ca} is not a readable PEM certificate") from error
        client.on_socket_open = _no_delay
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_disconnect = self._on_trouble
        client.on_connect_fail = self._on_trouble

    def start(self) -> None:
        try:
            self._client.connect(self._broker.host, self._broker.port)
        except ssl.SSLCertVerificationError as error:
            cause = error.verify_message
            raise BadInput(f"the certificate of {self._where} fails its check: {cause}") from error
        except ssl.SSLError as error:
            raise BadInput(f"{self._where} does not speak TLS") from error
        except OSError:
            self._client.connect_async(self._broker.host, self._broker.port)
        self._client.loop_start()
        self._answered.wait(_FIRST_ANSWER_S)
        if self._refusal:
            raise BadInput(self._refusal)

    def stop(self) -> None:
        self._stopping = True
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(
        self, client: Client, _: None, flags: object, reason: ReasonCode, *rest: object
    ) -> None:
        if reason.is_failure:
            self._refuse(f"{self._where} refused the login: {reason}")
        else:
            routes = (wire.HELLO, self._exchange.name)
            client.subscribe([(wire.up_topic("+", route), 0) for route in routes])

    def _on_subscribe(
        self, client: Client, _: None, mid: int, reasons: list[ReasonCode], *rest: object
    ) -> None:
        if any(reason.is_failure for reason in reasons):
            self._refuse(f"{self._where} does not let this user read the boxes' topics")
        elif self._answered.is_set():
            log.info("connected to %s", self._where)
        self._answered.set()

    def _on_message(self, client: Client, _: None, message: MQTTMessage) -> None:
        try:
            box = message.topic.split("/")[1]
        except (UnicodeDecodeError, IndexError):
            return
        reply = self._exchange.answer(bytes(message.payload), box)
        if reply:
            client.publish(wire.down_topic(box), reply)

    def _on_trouble(self, *_: object) -> None:
        if not (self._stopping or self._refusal):
            self._exchange.troubles.warn(f"no connection to {self._where}; trying again")
        self._answered.set()

    def _refuse(self, text: str) -> None:
        if self._answered.is_set():
            self._exchange.troubles.warn(text)
        else:
            self._refusal = text
            self._answered.set()


def _no_delay(client: Client, _: None, connection: object) -> None:
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
