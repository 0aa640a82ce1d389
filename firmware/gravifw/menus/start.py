"""Starting a run: from the operator's answers to an open record."""

from gravicore import VERSION
from gravicore.errors import InputError
from gravifw import overlays
from gravifw.errors import Fault
from gravifw.ui import dialogs
from gravifw.ui.interview import Back, Interview

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.record import Opening
    from gravicore.shapes.setup import Equipment, Instrument, Method, Setup
    from gravifw.box import Box
    from gravifw.menus.questions import Answers
    from gravifw.run.log import RunLog

_QUESTIONS, _ENTERED = "gravifw.menus.questions", "gravifw.menus.entered"
_ASKING = ["gravifw.run.pulse_rate", "gravifw.ui.editor"]
_SETTINGS = ("gravicore.setup", "gravicore.settings", "gravicore.setup_checks")
_FORESIGHT = ("gravicore.foresight", "gravicore.departures", "gravicore.iso8655")


async def begin(box: "Box", is_check: bool) -> "RunLog | None":
    """Open the record of a new run; None if the operator backs out."""
    interview, before = Interview(box.panel), overlays.loaded()
    while True:
        try:
            answers: Answers = await overlays.load(_QUESTIONS).ask(box, interview, is_check)
            box.panel.busy()
            _forget_questions(before)
            setup, entered = _resolved(box, *answers[:3]), answers[3]
            _share(box, setup, answers[0].get("others"))
            del answers
            lines = _count_lines(setup)
            if await dialogs.warn(box.panel, _foreseen(box, setup)):
                break
        except (Fault, InputError) as error:
            await dialogs.tell(box.panel, "Cannot go on", str(error))
        except Back:
            pass
        if not interview.go_back():
            return None
        box.panel.busy()
    box.panel.busy()
    if entered:
        overlays.load(_ENTERED).remember(box, entered)
        overlays.unload((_ENTERED,))
    from gravifw.run.log import RunLog

    opening: Opening = {
        "utc": box.wallclock.text(),
        "clock_trusted": box.wallclock.trusted,
        "firmware": VERSION,
        "procedure": setup["instrument"]["procedure"],
        "origin": "simulated" if box.settings.get("simulated") else "box",
    }
    if "typed" in interview.answers:
        opening["readings"] = "typed"
    log = RunLog(box)
    log.begin(opening, setup, lines)
    if "shared" in setup:
        box.state["shared"] = box.journal.last_seq + 1
        box.remember()
    return log


def _forget_questions(before: "list[str]") -> None:
    """Unload the questions' code, since resolving the settings needs the whole heap."""
    names = [name for name in overlays.loaded() if name not in before]
    overlays.discard([name for name in names if ".menus." in name] + _ASKING)
    overlays.unload([name for name in names if ".procedures" in name])


def _resolved(
    box: "Box", instrument: "ListedInstrument", method: "Method", equipment: "Equipment"
) -> "Setup":
    from gravicore.setup import resolve

    return resolve(instrument["procedure"], box.state["operator"], instrument, method, equipment)


def _share(box: "Box", setup: "Setup", others: "list[Instrument] | None") -> None:
    if others:
        run = box.journal.next_id
        setup["shared"] = {"run": run, "place": 1, "meters": len(others) + 1, "others": others}


def _count_lines(setup: "Setup") -> int:
    """Return the number of lines that the run will record, if no reading is repeated."""
    overlays.discard(_SETTINGS + ("gravicore.meniscus",))
    from gravicore import methods
    from gravifw import procedures

    name, lines = setup["instrument"]["procedure"], 4
    for group in methods.load(name).groups(setup):
        lines += 2 + sum(1 for _ in procedures.load(name).plan(setup, group))
    overlays.unload(overlays.LIMITS)
    return lines * setup["shared"]["meters"] if "shared" in setup else lines


def _foreseen(box: "Box", setup: "Setup") -> "list[str]":
    """Return the warnings that are known before the first reading."""
    from gravicore import warnings

    codes = warnings.for_run(setup, box.wallclock.text(), box.wallclock.trusted)
    codes += overlays.load(_FORESIGHT[0]).expected_departures(setup, box.sensors.add_to({}))
    overlays.unload(_FORESIGHT)
    return codes
