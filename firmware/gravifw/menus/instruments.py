"""Picks the next instrument: from the worklist, the catalogue or the register, or keyed in."""

from gravifw.box import CATALOGUE, REGISTER, WORKLIST
from gravifw.errors import Fault
from gravifw.ui import dialogs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.setup import Method
    from gravifw.box import Box

_WORKLIST, _FIND, _UNLISTED = "Worklist...", "Find by id...", "Not on the list..."
_ID_COLUMNS = 14  # longer ids are shown by their ends, where they differ


async def pick(box: "Box") -> "tuple[ListedInstrument, Method] | None":
    waiting, listed = _ids(box, WORKLIST), _ids(box, CATALOGUE)
    # A measured instrument stays on the worklist until the host has its record, so skip past it.
    measured = box.state.get("measured")
    if measured and measured not in waiting:
        del box.state["measured"]  # it may come back with another job
        box.remember()
    following = waiting[waiting.index(measured) + 1 :] if measured in waiting else waiting
    ahead = [
        "Next: " + (x if len(x) <= _ID_COLUMNS else ".." + x[2 - _ID_COLUMNS :])
        for x in following[:1]
    ]
    ahead += [_WORKLIST] * bool(waiting)
    labels = ahead + listed + [_FIND] * bool(box.files.size(REGISTER)) + [_UNLISTED]
    instrument = None
    while instrument is None:
        chosen = await dialogs.choose(box.panel, "Instrument", labels)
        if chosen is None:
            return None
        if chosen == len(labels) - 1:
            box.panel.busy()
            from gravifw.menus.unlisted import enter

            return await enter(box)
        if chosen >= len(ahead) + len(listed):
            from gravifw.menus.register import find

            instrument = await find(box, REGISTER)
        elif chosen >= len(ahead):
            instrument = _entry(box, CATALOGUE, labels[chosen])
        elif chosen == len(ahead) - 1:
            chosen = await dialogs.choose(box.panel, "Worklist", waiting)
            instrument = None if chosen is None else _entry(box, WORKLIST, waiting[chosen])
        else:
            instrument = _entry(box, WORKLIST, following[0])
    method = box.method(instrument["method"]) if "method" in instrument else {}
    if method is None:
        raise Fault("The list has no method " + instrument["method"])
    return instrument, method


def _ids(box: "Box", file: str) -> "list[str]":
    return [line["instrument"]["id"] for line in box.catalogue("instrument", file)]


def _entry(box: "Box", file: str, name: str) -> "ListedInstrument":
    box.panel.busy()
    entries = (line["instrument"] for line in box.catalogue("instrument", file))
    return next(entry for entry in entries if entry["id"] == name)
