"""The messages between a box and the host (docs/records/sync.md).

A question's JSON is one `Question` and an `Envelope` in the same object. The host enforces the
bounds given here, since an authentic message can still be malformed.
"""

import re
from typing import Annotated, Literal, NotRequired

from annotated_types import Interval, MaxLen, Predicate
from typing_extensions import TypedDict

Direction = Literal["up", "down"]
DocumentName = Literal["key", "ca", "settings", "catalogue", "worklist", "register"]

Natural = Annotated[int, Interval(ge=0, lt=2**63)]
Seq = Annotated[int, Interval(ge=0, le=2**31)]
Token = Annotated[str, Predicate(lambda text: bool(re.fullmatch("[0-9a-f]{8,32}", text)))]


class Echo(TypedDict):
    """What every question carries, and its answer repeats."""

    boot: Token  # random, for each start of the link
    n: Natural  # rises with each message


class Ticket(TypedDict):
    host: Token  # random, for each sync process
    ticket: Natural


class Envelope(Echo, Ticket):
    """Around every question but `hello`, which has the Echo alone."""


class Hello(TypedDict):
    kind: Literal["hello"]


class Crash(TypedDict):
    utc: Annotated[str, MaxLen(20)]
    reason: Annotated[str, MaxLen(200)]


class Status(TypedDict):
    kind: Literal["status"]
    firmware: Annotated[str, MaxLen(32)]
    edition: NotRequired[Seq]  # of its methods; 1 if none is named
    journal: Token
    first: Seq
    last: Seq
    backlog: Seq
    corrupt: list[Seq]
    free_bytes: Natural
    clock_trusted: bool
    versions: dict[DocumentName, Token]
    crash: NotRequired[Crash | None]
    # Why the host's network settings failed, while the box uses the last ones that worked
    rolled_back: NotRequired[Annotated[str, MaxLen(60)]]


class Part(TypedDict):
    """A part of a record. Its bytes are the message's payload."""

    kind: Literal["part"]
    journal: Token
    seq: Seq
    offset: Natural
    last: bool


class Fetch(TypedDict):
    kind: Literal["fetch"]
    name: DocumentName
    version: Token
    offset: Natural


Question = Hello | Status | Part | Fetch

# A document's version, its size in bytes, and its file on the box (None: in settings.json).
Offer = tuple[str, int, str | None]


class Answer(TypedDict, total=False):
    """The question decides which keys are there."""

    boot: Token
    n: Natural
    # To hello
    host: Token
    ticket: Natural
    # To status
    utc_s: int
    offers: dict[DocumentName, Offer]
    resend: Seq | None  # the first record that the box holds and the store lacks
    # To part: one of these
    have: Natural  # bytes so far
    receipt: str  # the record's SHA-256
    refused: str  # why
    later: bool  # the store cannot write
    # To fetch, unless the document has changed; the encrypted part is the payload
    nonce: str


class NewKey(TypedDict):
    """The document `key`."""

    key_id: str
    key: str  # hexadecimal
