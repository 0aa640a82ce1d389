"""Answers the messages of boxes. Sync over MQTT and over USB both use this."""

import re
import secrets
import time
from functools import lru_cache
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from gravibox.box.sync.documents import LISTS, LONG_BYTES, Documents
from gravibox.box.sync.log import BoundedLog, log
from gravibox.box.sync.receiving import Receiver
from gravibox.box.sync.tracker import Tracker
from gravibox.records import BOX_ID, HOST_BOXES, KEY_ID
from gravibox.records.keys import RETIRING, Key, Keyring
from gravibox.store import Store, timekeeping
from gravicore import wire
from gravicore.shapes.sync import Answer, Echo, Envelope, Question

TICKET_LIFE_S = 120
_HEADING = re.compile(
    rf"[0-9a-f]{{64}} {wire.VERSION} {wire.UP} ({BOX_ID.pattern}) ({KEY_ID.pattern})\n".encode()
)
_QUESTION: TypeAdapter[Question] = TypeAdapter(Annotated[Question, Field(discriminator="kind")])
_ECHO, _ENVELOPE = TypeAdapter(Echo), TypeAdapter(Envelope)
Shape = TypeVar("Shape")
_channel = lru_cache(maxsize=1024)(wire.Channel)


class Exchange:
    """Answers boxes in one thread. Several exchanges may serve one store.

    A box sends `hello` to all of them, and then talks to the first that answers, quoting that
    exchange's random name and a ticket. This defeats replays: (ticket, n) must rise with each
    question, and a name is never used again, even after a restart or a restore.
    """

    def __init__(self, data_dir: Path, store: Store, via: str) -> None:
        self.name = secrets.token_hex(8)
        self.refusals = BoundedLog()
        self.troubles = BoundedLog()  # the host's own faults, which refusals must not crowd out
        self.cannot_store = False  # the store could not take the last part
        self.parts = 0  # parts of records received, and of documents sent
        self.tracker = Tracker(store, via, self.troubles)
        self._store, self._keyring = store, Keyring(data_dir)
        self._documents = Documents(data_dir, store, self._keyring, self.troubles.warn, {})
        self._receiver = Receiver(store, self._keyring, self.tracker, self.refusals, self.troubles)
        self._began_ns = time.monotonic_ns()
        self._last_ticket = 0
        self._latest: dict[str, tuple[int, int]] = {}

    def answer(self, message: bytes, sender: str | None = None) -> bytes | None:
        """Return the reply, if any; never raise. `sender` is the box in the MQTT topic."""
        self.refusals.flush()
        self.troubles.flush()
        who = sender if sender and BOX_ID.fullmatch(sender) else "an unknown sender"
        try:
            who, key_id = _claim(message)
            if sender not in (None, who):
                raise wire.Refused("it came on another box's topic")
            return self._answer(who, key_id, message)
        except wire.Refused as refusal:
            self.refusals.warn(f"refused a message from {who}: {refusal}")
        except Exception as error:  # no message may stop sync; the box will ask again
            self.troubles.warn(f"could not answer {who}: {type(error).__name__}: {error}")
        return None

    def _answer(self, box: str, key_id: str, message: bytes) -> bytes:
        keys = self._keyring.history(box) if box not in HOST_BOXES else []
        key = next((each for each in keys if each.id == key_id), None)
        if key is None or not key.live:
            raise wire.Refused(f"key {key_id} is {key.state if key else 'not known here'}")
        channel = _channel(box, key.id, key.secret)
        fields, payload = channel.open(wire.UP, message)
        question, echo = _read(_QUESTION, fields), _read(_ECHO, fields)
        reply: Answer
        data = b""
        if question["kind"] == "hello":
            self._last_ticket = max(self._last_ticket + 1, self._age_us())
            reply = {"host": self.name, "ticket": self._last_ticket}
        else:
            self._check_fresh(box, **_read(_ENVELOPE, fields))
            self.parts += question["kind"] != "status"
            if question["kind"] == "part":
                reply = self._receiver.take(box, question, payload)
                self.cannot_store = "later" in reply
            elif question["kind"] == "fetch":
                reply = {}
                if not self.tracker.withheld(box, [question["name"]]):
                    reply, data = self._documents.part(box, echo["boot"], key, channel, question)
            else:
                self._confirm(box, key, keys)
                self._documents.note(box, question.get("edition", 1))
                offers = self._documents.offers(box, key, channel)
                left_out = self._documents.left_out(box)
                resend = self.tracker.report(box, key.id, echo["boot"], question, offers, left_out)
                if self.tracker.has_more_to_send(box, question):  # records go before long documents
                    offers = {name: each for name, each in offers.items() if each[1] <= LONG_BYTES}
                for name in self.tracker.withheld(box, list(offers)):
                    # A box reports a list's version only after it has been offered that list.
                    if name not in LISTS or name in question["versions"]:
                        del offers[name]
                reply = {"offers": offers, "resend": resend}
                if doubt := timekeeping.trouble(self._store):
                    self.troubles.warn(f"no box's clock is set: {doubt}")
                else:
                    reply["utc_s"] = round(time.time())
        return channel.pack(wire.DOWN, {**reply, **echo}, data)

    def _check_fresh(self, box: str, boot: str, n: int, host: str, ticket: int) -> None:
        latest = self._latest.get(box, (0, 0))
        if host != self.name or ticket > self._last_ticket:
            raise wire.Refused("replayed, or meant for an earlier sync process")
        if (ticket, n) <= latest:
            raise wire.Refused("replayed or overtaken")
        if ticket != latest[0] and self._age_us() - ticket > TICKET_LIFE_S * 1e6:
            raise wire.Refused("its ticket has expired")
        self._latest[box] = (ticket, n)

    def _confirm(self, box: str, key: Key, keys: list[Key]) -> None:
        if any(each.state == RETIRING for each in keys[: keys.index(key)]):
            try:
                self._keyring.confirm(box, key.id)
            except (OSError, ValueError) as error:
                self.troubles.warn(f"could not retire the old key of {box}: {error}")
            else:
                log.info("%s now uses key %s", box, key.id)

    def _age_us(self) -> int:
        return (time.monotonic_ns() - self._began_ns) // 1000


def _read(shape: TypeAdapter[Shape], fields: object) -> Shape:
    try:
        return shape.validate_python(fields, strict=True)
    except ValidationError:
        raise wire.Refused("malformed") from None


def _claim(message: bytes) -> tuple[str, str]:
    """Return the box and the key id that a message claims, before it is authenticated."""
    if len(message) > wire.MAX_MESSAGE_BYTES:
        raise wire.Refused(f"it is larger than {wire.MAX_MESSAGE_BYTES} bytes")
    heading = _HEADING.match(message)
    if heading is None:
        raise wire.Refused("malformed, or of an unknown version")
    return heading[1].decode(), heading[2].decode()
