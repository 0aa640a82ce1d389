"""Finds an instrument in a register of any length, by narrowing a range of its sorted rows.

`register.jsonl` (docs/records/sync.md) is the offset of its first row, the settings that
instruments share, and the rows: [id, serial, offsets of shared settings...]. Only six rows are
ever in memory.
"""

import json

from gravifw.box import REGISTER
from gravifw.storage.files import split_file
from gravifw.ui import dialogs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravifw.box import Box

_ROWS = 6
_ID_COLUMNS = 15
_SCAN_BYTES = 2048


def named(box: "Box", name: str) -> "list[ListedInstrument]":
    """Return [the instrument of this name], or []. `name` is in capitals, and fits any case."""
    path, mark = box.files.path(REGISTER), ('\n["%s",' % name).encode()
    with open(path, "rb") as file:
        for offset in range(0, box.files.size(REGISTER), _SCAN_BYTES):
            file.seek(offset)
            at = file.read(_SCAN_BYTES + len(mark)).upper().find(mark)
            box.panel.keep_alive()
            if at >= 0:
                return [instrument_of(box, _line(path, offset + at + 1).decode())]
    return []


async def find(box: "Box") -> "str | None":
    """Let the operator find an instrument, and return its row."""
    path = box.files.path(REGISTER)
    ranges = [(int(_line(path, 0)), box.files.size(REGISTER))]
    while ranges:
        box.panel.busy()
        cuts = _cuts(path, *ranges[-1])
        lines = [_line(path, at) for at in cuts[:-1]]
        alone = [cuts[n] + len(line) + 1 == cuts[n + 1] for n, line in enumerate(lines)]
        ids = _shortened([json.loads(line)[0] for line in lines])
        labels = [each if single else "from " + each for each, single in zip(ids, alone)]
        chosen = await dialogs.choose(box.panel, "Find by id", labels)
        if chosen is None:
            ranges.pop()
        elif alone[chosen]:
            return lines[chosen].decode()
        else:
            ranges.append((cuts[chosen], cuts[chosen + 1]))
    return None


def _line(path: str, offset: int) -> bytes:
    return next(split_file(path, offset))


def _cuts(path: str, start: int, end: int) -> "list[int]":
    """Split a range of rows into up to six parts. Return their offsets, and the end."""
    cuts = [start]
    for line in split_file(path, start):
        cuts.append(cuts[-1] + len(line) + 1)
        if cuts[-1] >= end:
            return cuts
        if len(cuts) > _ROWS:
            break
    within = [start + (end - start) * part // _ROWS for part in range(1, _ROWS)]
    starts = {at + len(_line(path, at)) + 1 for at in within} - {end}
    return [start] + sorted(starts or cuts[1:2]) + [end]


def _shortened(ids: "list[str]") -> "list[str]":
    """Drop as much of the ids' common prefix as is needed to fit the display."""
    cut, excess = 0, max(len(each) for each in ids) + 2 - _ID_COLUMNS
    while cut < excess and len({each[: cut + 1] for each in ids}) == 1:
        cut += 1
    return [".." + each[cut:] for each in ids] if cut > 2 else ids


def instrument_of(box: "Box", row: str) -> "ListedInstrument":
    name, serial, *shared = json.loads(row)
    instrument: ListedInstrument = {"id": name, "serial": serial} if serial else {"id": name}
    for offset in shared:
        instrument.update(json.loads(_line(box.files.path(REGISTER), offset)))
    return instrument
