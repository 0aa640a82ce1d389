"""The home screen, and the reports of faults at start-up."""

from gravifw import crash
from gravifw.ui import dialogs
from gravifw.ui.layout import page, plain, spread, weight_text, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.box import Box
    from gravifw.ui.screen import Row

# (label, module of this package, its function)
_ITEMS = (
    ("Calibrate", "measure", "calibrate"),
    ("Routine check", "measure", "check"),
    ("Results", "results", "browse"),
    ("Operator", "questions", "pick_operator"),
    ("Self-test", "service", "self_test"),
    ("Calibrate PT100", "service", "calibrate_pt100"),
    ("Set the clock", "service", "set_clock"),
)
_REDRAW_MS = 200
_TURN_MS = 3000  # a sync problem alternates with the weight and the temperatures


async def pick(box: "Box") -> "tuple[str, str]":
    """Show the home screen, and sync. Return the chosen item's module and function."""
    box.uplink.start()
    chosen = 0
    while True:
        if box.uplink.wants_restart:
            box.machine.reset()
        box.panel.show(page(_title(box), _body(box, chosen), "↑↓ OK pick"))
        key = await box.panel.key(_REDRAW_MS)
        if key == "ok":
            return _ITEMS[chosen][1:]
        chosen = dialogs.moved(chosen, key, len(_ITEMS))


def _title(box: "Box") -> str:
    backlog, state = box.journal.backlog, box.uplink.status[0]
    status = "%d unsent" % backlog if backlog else state if state != "off" else ""
    return spread("Gravibox", status)


def _body(box: "Box", chosen: int) -> "list[Row]":
    labels = [item[0] for item in _ITEMS]
    labels[3] = "Operator: " + box.state.get("operator", "?")
    balance = box.hardware.balance
    in_lb = balance.reading and balance.reading.unit == "lb"
    weight = weight_text(balance.reading, _in_pounds if in_lb else str).replace("  ", "")
    weight = "see Self-test" if balance.problem else weight
    live = plain([spread("Pan", weight), box.sensors.summary], 2)
    state, problem = box.uplink.status
    if state != "off" and problem and box.clock.now_ms() // _TURN_MS % 2:
        live = plain(wrap("! " + problem), 2)
    return dialogs.menu_rows(labels, chosen, 4) + live


def _in_pounds(weight: str) -> str:
    from gravicore.meter_units import restated

    return restated({"flow_unit": "gpm"}, weight)


async def report_trouble(box: "Box") -> None:
    last = crash.last(box.files)
    if last and box.state.get("crash_seen") != [last["utc"], last["reason"]]:
        await dialogs.tell(
            box.panel, "Last fault", last["utc"], last["task"] + ": " + last["reason"]
        )
        box.state["crash_seen"] = [last["utc"], last["reason"]]
        box.remember()
    corrupt = list(box.journal.corrupt)
    if corrupt and box.state.get("corrupt_seen") != corrupt:
        numbers = ", ".join([str(seq) for seq in corrupt])
        await dialogs.tell(box.panel, "Journal damaged", "Unreadable in flash: record " + numbers)
        box.state["corrupt_seen"] = corrupt
        box.remember()
