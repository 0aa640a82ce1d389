"""Starting a run: from the operator's answers to an open record."""

from gravicore import VERSION
from gravicore.errors import InputError
from gravifw import overlays, procedures
from gravifw.errors import Fault
from gravifw.ui import dialogs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Opening
    from gravifw.box import Box
    from gravifw.menus.questions import Answers
    from gravifw.run.log import RunLog

_QUESTIONS, _EDITOR = "gravifw.menus.questions", "gravifw.ui.editor"
_SETTINGS = ("gravicore.setup", "gravicore.settings", "gravicore.setup_checks")
_FORESIGHT = ("gravicore.foresight", "gravicore.departures", "gravicore.iso8655")
_LISTS = ("gravifw.menus.instruments", "gravifw.menus.register", "gravifw.menus.unlisted")


async def begin(box: "Box", is_check: bool) -> "RunLog | None":
    """Open the record of a new run; None if the operator backs out."""
    try:
        return await _begin(box, is_check)
    except InputError as error:
        raise Fault(str(error))


async def _begin(box: "Box", is_check: bool) -> "RunLog | None":
    picked: Answers | None = await overlays.load(_QUESTIONS).ask(box, is_check)
    asking = [overlays.load(_QUESTIONS), overlays.load(_EDITOR)]
    overlays.unload((_QUESTIONS, _EDITOR) + _LISTS)
    overlays.scrap(asking)  # resolving the settings needs the whole heap
    if picked is None:
        return None
    instrument, method, equipment = picked
    name = instrument["procedure"]
    procedure = procedures.load(name)
    box.panel.busy()
    from gravicore.setup import resolve

    resolved = resolve(name, box.state["operator"], instrument, method, equipment)
    del resolve, instrument, method, equipment, picked
    overlays.unload(_SETTINGS + ("gravicore.meniscus",))
    from gravicore import methods, warnings
    from gravifw.run.log import RunLog

    lines = 0
    for group in methods.load(name).groups(resolved):
        lines += 2 + sum(1 for _ in procedure.plan(resolved, group))
    overlays.unload(overlays.LIMITS)
    clock = box.wallclock
    codes = warnings.for_run(resolved, clock.text(), clock.trusted)
    codes += overlays.load(_FORESIGHT[0]).expected_departures(resolved, box.sensors.add_to({}))
    overlays.unload(_FORESIGHT)
    if not await dialogs.warn(box.panel, codes):
        return None
    box.panel.busy()
    opening: Opening = {
        "utc": clock.text(),
        "clock_trusted": clock.trusted,
        "firmware": VERSION,
        "procedure": name,
        "origin": "simulated" if box.settings.get("simulated") else "box",
    }
    log = RunLog(box)
    log.begin(opening, resolved, lines + 4)
    return log
