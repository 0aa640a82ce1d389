"""Building the lists that a box is sent from lab.toml (docs/records/sync.md).

The catalogue has operators, methods, equipment and a few instruments. More instruments go into
the register, a sorted file. The worklist has the instruments that wait to be measured.
"""

import json
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravibox.records.editions import EDITIONS, NEWEST
from gravibox.settings import older_boxes
from gravibox.settings.lab import (
    REGISTER_ONLY,
    Item,
    LabSettings,
    ListedInstrument,
    is_ready,
    without,
)
from gravibox.settings.own_plans import inlined

Lines = list[tuple[str, Item]]
Warn = Callable[[str], None]

MAX_BYTES = 256 * 1024  # of one list; the flash must hold the old one and the new
_MOST_SCROLLED = 18  # more instruments than this go into the register
_MOST_WAITING = 50
_MOST_FOR_EDITION_1 = 500  # that firmware's menu loads every id, and runs out of heap at 1,000
_HEAD = b"%08d\n"


class Lists(NamedTuple):
    catalogue: bytes
    register: bytes = b""
    left_out: int = 0  # instruments that did not fit


def _silent(_: str) -> None:
    pass


def has_register(edition: int) -> bool:
    """Whether a box takes a register and a worklist. Edition 1 takes only the catalogue."""
    return edition > 1


def lists_for(
    lab: LabSettings,
    box: str,
    edition: int = NEWEST,
    warn: Warn = _silent,
    waiting: Sequence[str] = (),
) -> Lists:
    """Return a box's lists, without entries too new for its edition. `warn` is told of those."""
    lines = _for_edition(lab, box, _lines(lab, box), edition, warn)
    if not has_register(edition):
        return _cut_for_edition_1(lines, waiting)
    instruments = [item for tag, item in lines if tag == "instrument"]
    if len(instruments) <= _MOST_SCROLLED:
        return Lists(_encoded(lines))
    return Lists(_encoded([x for x in lines if x[0] != "instrument"]), *_register(instruments))


def worklist_bytes(
    lab: LabSettings, box: str, waiting: Sequence[str], edition: int = NEWEST
) -> bytes:
    """Return the first waiting instruments in full, since the register may have left them out."""
    chosen = [
        each
        for name in dict.fromkeys(waiting)
        for each in lab.named(name)
        if lab.full_name(each) == name
    ]
    lines = _for_edition(lab, box, _instruments(lab, box, chosen), edition, _silent)
    return _encoded(lines[:_MOST_WAITING])


def _register(instruments: list[Item]) -> tuple[bytes, int]:
    """Return a register of as many instruments as fit, and the number left out.

    Settings and customers are written once, at the start. Each row refers to them by offset.
    """
    shared, offsets = bytearray(_HEAD % 0), dict[bytes, int]()
    rows, rows_bytes = dict[str, bytes](), 0
    for item in instruments:
        parts = [_line(without(item, "id", "serial", "customer"))]
        parts += [_line({"customer": item["customer"]})] if "customer" in item else []
        fitting = len(shared)
        for part in parts:
            if offsets.setdefault(part, len(shared)) == len(shared):
                shared += part
        row = _line([item["id"], item.get("serial", ""), *(offsets[part] for part in parts)])
        if len(shared) + rows_bytes + len(row) > MAX_BYTES:
            del shared[fitting:]
            break
        rows[str(item["id"])], rows_bytes = row, rows_bytes + len(row)
    head = _HEAD % len(shared)
    in_order = [rows[name] for name in sorted(rows, key=_natural_order)]
    return head + shared[len(head) :] + b"".join(in_order), len(instruments) - len(rows)


def _natural_order(name: str) -> str:
    """Return a key for natural order, in which P-9 comes before p-10."""
    return re.sub("[0-9]+", lambda number: number[0].zfill(20), name.casefold())


def _for_edition(lab: LabSettings, box: str, lines: Lines, edition: int, warn: Warn) -> Lines:
    """Return the lines that a box of this edition understands, without keys that it may ignore."""
    if edition >= NEWEST:
        return lines
    by_method = {x["name"]: older_boxes.obstacle(edition, "method", x) for x in lab.methods}
    kept: Lines = []

    def reduced(section: str, item: Item, name: object) -> Item:
        if newer := [key for key in older_boxes.unknown_keys(edition, section) if key in item]:
            warn(f"{box} ignores {', '.join(newer)} of {name} until its firmware is updated")
        return without(item, *newer)

    for tag, item in lines:
        if tag == "equipment":
            pieces = {kind: each for kind, each in item.items() if isinstance(each, dict)}
            for kind, each in pieces.items():
                # Equipment cannot just be left out: the box would use defaults in every run.
                if why := older_boxes.obstacle(edition, kind, each):
                    raise BadInput(f"{kind}: {why} needs newer firmware")
            item = {kind: reduced(kind, each, kind) for kind, each in pieces.items()}
        elif tag in ("method", "instrument", "plan"):
            name = item.get("id") or item.get("name") or item["plan"]
            wrong_unit = lab.wrong_units.get(str(name)) if tag == "instrument" else None
            if wrong_unit and not EDITIONS[max(edition, 1)].refuses_wrong_unit:
                warn(f"{box} is not sent instrument {name}: {wrong_unit}")
                continue
            why = older_boxes.obstacle(edition, tag.replace("plan", "instrument"), item)
            if "method" in item:
                why = why or by_method.get(str(item["method"]))
            if why:
                warn(f"{box} is not sent {tag} {name}: {why} needs newer firmware")
                continue
            item = reduced(tag, item, name)
        kept.append((tag, item))
    return kept


def _cut_for_edition_1(lines: Lines, waiting: Sequence[str]) -> Lists:
    instruments = [line for line in lines if line[0] == "instrument"]
    whole = _encoded(lines)
    if len(instruments) <= _MOST_FOR_EDITION_1 and len(whole) <= MAX_BYTES:
        return Lists(whole)
    places = {name: place for place, name in enumerate(waiting)}
    instruments.sort(key=lambda line: places.get(str(line[1]["id"]), len(waiting)))
    others = [line for line in lines if line[0] != "instrument"]
    content = _encoded(others + instruments[:_MOST_FOR_EDITION_1])[:MAX_BYTES]
    content = content[: content.rfind(b"\n") + 1]
    return Lists(content, left_out=len(lines) - content.count(b"\n"))


def _lines(lab: LabSettings, box: str) -> Lines:
    lines: Lines = [("operator", each) for each in lab.operators]
    lines += [("method", each) for each in lab.methods]
    lines += [("plan", inlined(each)) for each in lab.plans]
    lines += _instruments(lab, box, lab.instruments)
    if equipment := lab.equipment_for(box):
        lines.append(("equipment", equipment))
    return lines


def _instruments(lab: LabSettings, box: str, listed: Sequence[ListedInstrument]) -> Lines:
    own = (each for each in listed if each.get("box", box) == box and is_ready(each))
    # A box finds an instrument by its id alone.
    named = ({**lab.inlined(x), "id": lab.full_name(x, short=True)} for x in own)
    return [("instrument", without(each, "box", *REGISTER_ONLY)) for each in named]


def _encoded(lines: Lines) -> bytes:
    return b"".join(_line({tag: item}) for tag, item in lines)


def _line(value: Item | list[object]) -> bytes:
    # Plain UTF-8, because MicroPython's json does not join escaped surrogate pairs.
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False).encode() + b"\n"
