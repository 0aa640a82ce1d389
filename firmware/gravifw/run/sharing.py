"""Several meters on one tank. The run is recorded once, as the first meter's, with every register.

The other records are then written from that one, line for line. So each step is a single write,
and after a power cut the copying goes on from the line where it stopped.
"""

from gravicore.meter_run import OWN_KEYS, of_meter
from gravicore.methods.meter import evaluate
from gravicore.record import decode_line
from gravifw import overlays
from gravifw.run.log import RunLog
from gravifw.ui.dialogs import warning_lines

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Line, Result
    from gravicore.shapes.setup import Setup
    from gravifw.run.shapes.station import Station
    from gravifw.run.steps import Run


def _setup_of(first: "Setup", at: int) -> "Setup":
    setup, shared, instrument = first.copy(), first["shared"].copy(), first["instrument"].copy()
    for key in OWN_KEYS.split():
        instrument.pop(key, None)  # type: ignore[misc]
    instrument.update(shared.pop("others")[at - 1])
    shared["place"] = at + 1
    setup["instrument"], setup["shared"] = instrument, shared
    return setup


async def present(run: "Run", first: "Result", arithmetic: "tuple[str, ...]") -> bool:
    """Show every meter's result at this flow. Return False if the operator goes back."""
    log, group = run.log, run.group
    briefs = [_brief(first)]
    for at in range(1, len(run.names)):
        run.panel.keep_alive()
        briefs.append(_brief(evaluate(log.setup, group, [of_meter(x, at) for x in log.accepted])))
    overlays.unload(arithmetic + ("gravicore.decision",))
    from gravicore.meter_units import rate, registration
    from gravifw.run.results import departing, pair

    rows = ["%s, %s" % (group["label"], rate(log.setup["instrument"], first["values"]["flow_l_h"]))]
    codes = {"flow-off-target"} if "strays" in first else set()
    for name, brief in zip(run.names, briefs):
        error_pct, expanded, verdict, *warnings = brief.split(" ")
        departures = departing(log, "0", warnings)
        codes.update(departures)
        verdict = verdict or ("no verdict" if "no-verdict" in warnings else "no limit")
        rows += pair(
            name, registration(error_pct, expanded) + "% " + verdict.replace("fail", "FAIL")
        )
        rows += ["  with departures"] * (verdict == "pass" and bool(departures))
    return await run.view.tell(run.view.name, "\n".join(rows + warning_lines(sorted(codes))))


def _brief(result: "Result") -> str:
    """Keep a result as one text: twelve whole ones would take 25 KB of heap."""
    estimate = result["estimates"]["error_pct"]
    return " ".join(
        [estimate["value"], estimate["U"], result["verdict"] or ""] + result["warnings"]
    )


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
                copy = "obs", of_meter(line[1], at)
            elif line[0] == "result":
                copy = "result", evaluate(log.setup, group, log.accepted)
            if number >= written:
                journal.append(*copy)
            log.follow(copy)
            box.panel.keep_alive()
        box.seal()
