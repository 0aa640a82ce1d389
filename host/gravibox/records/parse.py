"""Parses bytes into a Record. This is the one place where a record's content is validated.

A record is refused if it cannot be identified or its lines are out of order. Any other malformed
line is noted in `misfits`: the record may be the only copy, so it is kept and flagged.
"""

import json
import re
from typing import Annotated, NoReturn, TypeGuard, TypeVar

from pydantic import Field, JsonValue, TypeAdapter, ValidationError

from gravibox.common.errors import BadInput
from gravibox.records import BOX_ID, KEY_ID
from gravibox.records.model import Group, Record
from gravicore.record import FORMAT, seal_line
from gravicore.shapes import record as shapes
from gravicore.shapes.setup import Setup

MAX_RECORD_BYTES = 512 * 1024

_HEADER_TEXT = {
    "box": BOX_ID,
    "journal": re.compile(r"[0-9a-f]{8,16}"),
    "prev": re.compile(r"([0-9a-f]{64})?"),
    "utc": re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.ASCII),
    "firmware": re.compile(r"[\w.+-]{1,32}", re.ASCII),
    "procedure": re.compile(r"[a-z][a-z0-9-]{0,31}"),
}
_DIGEST = re.compile(r"[0-9a-f]{64}")
_SEAL_TEXT = {"key": KEY_ID, "sha256": _DIGEST, "hmac": _DIGEST}

_HEADER, _SETUP = TypeAdapter(shapes.Header), TypeAdapter(Setup)
_GROUP, _RESULT = TypeAdapter(shapes.GroupParams), TypeAdapter(shapes.Result)
_REJECTION, _NOTE = TypeAdapter(shapes.Rejection), TypeAdapter(shapes.Note)
_END, _SEAL = TypeAdapter(shapes.End), TypeAdapter(shapes.Seal)
_OBSERVATION: TypeAdapter[shapes.Observation] = TypeAdapter(
    Annotated[shapes.Observation, Field(discriminator="kind")]
)

Shape = TypeVar("Shape")
Content = dict[str, JsonValue]


class MalformedRecord(BadInput):
    """The bytes are not a record of any known format."""


def split_seal(raw: bytes) -> tuple[bytes, shapes.Seal]:
    """Return the body and the seal, so that a record can be authenticated before it is read."""
    if len(raw) > MAX_RECORD_BYTES:
        _refuse(f"it is larger than {MAX_RECORD_BYTES} bytes")
    cut = raw.rfind(b"\n", 0, -1) + 1
    tag, content = _line(raw[cut:])
    if tag != "seal":
        _refuse("its last line is not a seal")
    seal = _required(content, _SEAL, "seal", _SEAL_TEXT)
    if raw[cut:] != seal_line(seal["key"], seal["sha256"], seal["hmac"]):
        _refuse("its seal is not spelled as the format says")
    return raw[:cut], seal


def parse_record(raw: bytes) -> Record:
    body, seal = split_seal(raw)
    lines = [_line(line) for line in body.split(b"\n")[:-1]]
    if len(lines) < 3 or (lines[0][0], lines[1][0], lines[-1][0]) != ("header", "setup", "end"):
        _refuse("it must start with a header and a setup and close with an end")
    if lines[0][1].get("format") != FORMAT:
        _refuse(f"its format is not {FORMAT}; a newer gravibox may read it")
    header = _required(lines[0][1], _HEADER, "header", _HEADER_TEXT)
    if not 1 <= header["seq"] < 2**31:
        _refuse("its sequence number is not a positive integer")
    misfits: list[str] = []
    setup, end = _setup(lines[1][1], misfits), _end(lines[-1][1], header, misfits)
    notes = [note for tag, note in lines if tag == "note" and _fits(note, _NOTE, tag, misfits)]
    groups = _groups([line for line in lines[2:-1] if line[0] != "note"], misfits)
    return Record(raw, body, header, setup, groups, notes, end, seal, misfits)


def _setup(content: Content, misfits: list[str]) -> Setup:
    instrument, operator = content.get("instrument"), content.get("operator")
    if not (isinstance(instrument, dict) and isinstance(name := instrument.get("id"), str)):
        _refuse("its setup names no instrument")
    if not isinstance(operator, str):
        _refuse("its setup names no operator")
    if _fits(content, _SETUP, "setup", misfits):
        return content
    return Setup(operator=operator, instrument={"id": name}, method={}, equipment={})


def _end(content: Content, header: shapes.Header, misfits: list[str]) -> shapes.End:
    """Read the end line, of which format 1 requires only the status."""
    content.setdefault("utc", header["utc"])
    content.setdefault("warnings", [])
    if _fits(content, _END, "end", misfits):
        return content
    bare: Content = {"status": content.get("status"), "utc": header["utc"], "warnings": []}
    return _required(bare, _END, "end", {})


def _groups(lines: list[tuple[str, Content]], misfits: list[str]) -> list[Group]:
    groups: list[Group] = []
    for tag, content in lines:
        if tag == "group":
            groups.append(Group(content if _fits(content, _GROUP, tag, misfits) else {"label": ""}))
        elif not groups or groups[-1].result is not None:
            _refuse(f"a line tagged {tag[:20]!r} stands outside an open group")
        elif tag == "obs" and type(content.get("n")) is int and "kind" in content:
            if _fits(content, _OBSERVATION, tag, misfits):
                groups[-1].add(content)
        elif tag == "reject" and type(content.get("n")) is int:
            if _fits(content, _REJECTION, tag, misfits):
                groups[-1].rejections[content["n"]] = content["reason"]
        elif tag == "result":
            if _fits(content, _RESULT, tag, misfits):
                groups[-1].result = content
        else:
            _refuse(f"a line tagged {tag[:20]!r} is unknown or incomplete")
    return groups


def _fits(
    content: object, shape: TypeAdapter[Shape], tag: str, misfits: list[str]
) -> TypeGuard[Shape]:
    """Validate `content` without changing it, so its order and any newer keys are kept."""
    try:
        shape.validate_python(content, strict=True)
    except ValidationError as error:
        where = ".".join(map(str, (tag, *error.errors()[0]["loc"])))
        misfits.append(f"{ascii(where)[1:-1][:80]} is missing or malformed")
        return False
    return True


def _required(
    content: Content, shape: TypeAdapter[Shape], tag: str, patterns: dict[str, re.Pattern[str]]
) -> Shape:
    misfits = [
        f"{name} is missing or malformed"
        for name, pattern in patterns.items()
        if not (isinstance(value := content.get(name), str) and pattern.fullmatch(value))
    ]
    if not _fits(content, shape, tag, misfits) or misfits:
        _refuse(f"its {misfits[0]}")
    return content


def _line(line: bytes) -> tuple[str, Content]:
    try:
        value = json.loads(line.decode(), parse_float=_no_float, parse_constant=_no_float)
    except (ValueError, RecursionError):
        _refuse("a line is not UTF-8 JSON with its quantities as text")
    if not isinstance(value, dict) or len(value) != 1:
        _refuse("a line is not an object with one tag")
    tag, content = value.popitem()
    if not isinstance(content, dict):
        _refuse("a line's content is not an object")
    return tag, content


def _no_float(text: str) -> NoReturn:
    raise ValueError(text)


def _refuse(reason: str) -> NoReturn:
    raise MalformedRecord(f"not a valid record: {reason}")
