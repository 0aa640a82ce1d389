"""Several meters on one tank. The run is recorded once, as the first meter's, with every register.

The other records are then written from that one, line for line. So each step is a single write,
and after a power cut the copying goes on from the line where it stopped.
"""

from gravicore import meter_units
from gravicore.methods import meter
from gravicore.record import decode_line
from gravifw.run.log import RunLog
from gravifw.run.results import departing, pair, registration, verdict_text
from gravifw.ui.dialogs import warning_lines

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Line, Result
    from gravicore.shapes.setup import Setup
    from gravifw.run.shapes.station import Station
    from gravifw.run.steps import Run


def _setup_of(first: "Setup", at: int) -> "Setup":
    setup, shared, instrument = first.copy(), first["shared"].copy(), first["instrument"].copy()
    for key in meter.OWN_KEYS.split():
        instrument.pop(key, None)  # type: ignore[misc]
    instrument.update(shared.pop("others")[at - 1])
    shared["place"] = at + 1
    setup["instrument"], setup["shared"] = instrument, shared
    return setup


async def present(run: "Run", result: "Result") -> bool:
    """Show every meter's result at this flow. Return False if the operator goes back."""
    log, group, setup = run.log, run.group, run.log.setup
    rate = meter_units.rate(setup["instrument"], result["values"]["flow_l_h"])
    rows = ["%s, %s" % (group["label"], rate)]
    codes = {"flow-off-target"} if "strays" in result else set()
    for at, name in enumerate(run.names):
        if at:
            run.panel.keep_alive()
            result = meter.evaluate(
                setup, group, [meter.of_meter(each, at) for each in log.accepted]
            )
        departures, verdict = departing(log, "0", result["warnings"]), verdict_text(result)
        codes.update(departures)
        rows += pair(name, registration(result) + "% " + verdict.replace("fail", "FAIL"))
        rows += ["  with departures"] * (verdict == "pass" and bool(departures))
    return await run.view.tell(run.view.name, "\n".join(rows + warning_lines(sorted(codes))))


def write_others(box: "Station", first_seq: int) -> None:
    """Write whatever the records after a shared run's first one still lack."""
    journal = box.journal
    while True:
        at, log = journal.last_seq + 1 - first_seq, RunLog(box)
        lines = map(decode_line, journal.read(first_seq))
        log.follow(next(lines))
        log.follow(next(lines))
        shared = log.setup.get("shared")
        if not shared or at > len(shared.get("others", ())):
            return
        box.panel.busy("Saving %d of %d..." % (at + 1, shared["meters"]))
        log.setup, written = _setup_of(log.setup, at), sum(1 for _ in journal.open_lines())
        if not written:
            journal.begin(log.header, log.setup, 0)
        for number, line in enumerate(lines, 2):
            copy: Line = line
            if line[0] == "seal":
                break
            if line[0] == "group":
                group = line[1]
            elif line[0] == "obs":
                copy = "obs", meter.of_meter(line[1], at)
            elif line[0] == "result":
                copy = "result", meter.evaluate(log.setup, group, log.accepted)
            if number >= written:
                journal.append(*copy)
            log.follow(copy)
            box.panel.keep_alive()
        box.seal()
