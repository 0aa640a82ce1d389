"""Picks the next instrument: from one of the host's lists, entered before, or entered now."""

from gravifw.box import CATALOGUE, REGISTER, WORKLIST
from gravifw.menus.entered import ENTERED, next_name
from gravifw.ui.editor import enter_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable

    from gravicore.shapes.box import ListedInstrument
    from gravifw.box import Box
    from gravifw.ui.interview import Interview

_WORKLIST, _FIND = "Worklist...", "Find by id..."
_ENTERED, _UNLISTED = "Entered here...", "Not on the list..."
_METERS = "Water meters..."
_LABEL_COLUMNS = 20


async def pick(box: "Box", interview: "Interview") -> "tuple[ListedInstrument, bool]":
    """Return the instrument, and whether its settings were entered on the box."""
    waiting, listed, entered = _ids(box, WORKLIST), _ids(box, CATALOGUE), _ids(box, ENTERED)
    # A measured instrument stays on the worklist until the host has its record, so skip past it.
    measured = box.state.get("measured")
    if measured and measured not in waiting:
        del box.state["measured"]  # it may come back with another job
        box.remember()
    following = waiting[waiting.index(measured) + 1 :] if measured in waiting else waiting
    # (label, the file that has its settings, its id there, the id to measure it under)
    items = [(_labelled("Next: ", each), WORKLIST, each, each) for each in following[:1]]
    items += [(_WORKLIST, WORKLIST, "", "")] * bool(waiting)
    for last in entered[:1]:
        name = next_name(last)
        # An instrument that was entered before keeps its own settings, such as its class.
        label, like = ("Entered: ", name) if name in entered else ("Same, next: ", last)
        items.append((_labelled(label, name), ENTERED, like, name))
        items.append((_labelled("Same again: ", last), ENTERED, last, last))
    items += [(each, CATALOGUE, each, each) for each in listed]
    items += [(_FIND, REGISTER, "", "")] * bool(box.files.size(REGISTER))
    items += [(_ENTERED, ENTERED, "", "")] * bool(entered[1:])
    items += [(_METERS, "", "meter", ""), (_UNLISTED, "", "", "")]
    _, file, known, name = items[await interview.choose("Instrument", [x[0] for x in items])]
    del items
    if known and not file:
        box.panel.busy()
        from gravifw.menus.meters import choose_plan

        await choose_plan(box, interview)  # `enter` is handed the same answer below
        name = await ask_number(box, interview, 1)
    elif not file:
        name = await interview.ask(
            _UNLISTED,
            lambda was: enter_text(box.panel, "New instrument", "Its number or name", was),
        )
    elif not known:
        box.panel.busy()
        if file == REGISTER:
            from gravifw.menus import register

            row = await interview.ask(_FIND, lambda was: register.find(box))
            return register.instrument_of(box, row), False
        title, ids = (_WORKLIST, waiting) if file == WORKLIST else (_ENTERED, entered)
        known = name = ids[await interview.choose(title[:-3], ids)]
    box.panel.busy()
    if file in (WORKLIST, CATALOGUE):
        return _entry(box, file, name)[0], False
    found = listed_as(box, name)
    if found:  # the host would judge the record by its own entry
        text = "%s is on the host's list, so the settings there are used." % found[0]["id"]
        await interview.tell("Listed", text)
        return found[0], False
    if file:
        instrument = _entry(box, file, known)[0]
        instrument["id"] = name
        return instrument, True
    from gravifw.menus.unlisted import enter

    return await enter(box, interview, name, known), True


def ask_number(box: "Box", interview: "Interview", place: int) -> "Awaitable[str]":
    title = "Meter %d" % place
    return interview.ask(
        title, lambda was: enter_text(box.panel, title, "Its serial number", was, True)
    )


def listed_as(box: "Box", name: str) -> "list[ListedInstrument]":
    """Return [the host's entry for a name that was keyed in], or []."""
    found = _entry(box, WORKLIST, name, True) or _entry(box, CATALOGUE, name, True)
    if not found and box.files.size(REGISTER):
        from gravifw.menus import register

        found = register.named(box, name)
    return found


def _labelled(label: str, name: str) -> str:
    """A long id is shown by its end, where ids differ."""
    room = _LABEL_COLUMNS - len(label)
    return label + (name if len(name) <= room else ".." + name[2 - room :])


def _ids(box: "Box", file: str) -> "list[str]":
    return [line["instrument"]["id"] for line in box.catalogue("instrument", file)]


def _entry(box: "Box", file: str, name: str, any_case: bool = False) -> "list[ListedInstrument]":
    """Return [the file's first instrument of this name], or []."""
    for line in box.catalogue("instrument", file):
        listed = line["instrument"]["id"]
        if listed == name or (any_case and listed.upper() == name):
            return [line["instrument"]]
    return []
