"""An unattended calibration: measured with no computer attached, then synced through a broker."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.text import Text

from gravibox.box.sync import Broker, running
from gravibox.common.errors import CheckFailed
from gravibox.report.terminal import print_record, table
from gravibox.settings import lab_path
from gravibox.simulator import display, site
from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.reader import read_rows
from gravibox.simulator.bench.shapes import Job, Scenario
from gravibox.simulator.box import SimulatedBox
from gravibox.store import Query, Store, Stored
from gravicore.record import record_id
from gravifw.storage.journal import Journal

_LONGEST_RUN_S = 900  # the simulated clock runs fast, so it starts this much early
_REGRESSION = (
    "The pycnometer (T) loses water while the weights (R) hold still. The dotted line leads back "
    "to the moment of filling, when it weighed T0. The brackets hold the standard uncertainty of "
    "its last digits. Below are the time that the plot spans, and the rate of loss."
)


def run_demo(
    data_dir: Path, store: Store, names: Sequence[str], broker: Broker | None, console: Console
) -> list[Stored]:
    box_name = scenarios.box_of(names[0])
    with site.flash_of(data_dir, box_name) as flash:
        seed = store.search(Query(box=box_name), limit=1).total + 1
        scenario = site.scenario_at(data_dir, names, seed=seed)
        scenario["utc_s"] -= scenario.get("longest_s", _LONGEST_RUN_S)
        lists = flash / "catalogue.jsonl"
        synced = lists.read_bytes() if lists.exists() and lab_path(data_dir).exists() else None
        ids = _measure(flash, scenario, console)
        with (
            running(data_dir, store, broker) as service,
            SimulatedBox(flash, site.scenario_at(data_dir, names, service)) as box,
        ):
            console.print(f"\nSyncing through the MQTT broker at {service.host}:{service.port}")
            box.set("attended", False)
            if synced:  # put back the synced lists, which the demo's replaced
                lists.write_bytes(synced)
            box.sync()
    found = []
    places = [(job, at) for job in scenario["jobs"] for at in range(scenarios.records_of(job))]
    for (job, at), name in zip(places, ids, strict=True):
        stored = store.get(name)
        if stored is None:
            raise CheckFailed(f"{name} did not reach {store.location}")
        console.print()
        print_record(stored.record, stored.check, console)
        _print_truth(job, at, stored, console)
        found.append(stored)
    return found


def _measure(flash: Path, scenario: Scenario, console: Console) -> list[str]:
    """Do the jobs, show each one's last regression and result, and return the records' ids."""
    with SimulatedBox(flash, scenario) as box:
        where = "the MicroPython Unix port"
        if not box.on_micropython:
            where = "CPython, since there is no MicroPython for this machine"
        console.print(f"The firmware runs on {where}. The bench is simulated.")
        box.close_unfinished_run()
        box.screenshots()
        box.set("attended", True)
        for job in scenario["jobs"]:
            console.print(Text("\n" + job["instrument"]["description"], "bold"))
            box.wait_for("OK home")
            frames = box.screenshots()
            regressions = [each for each in frames if "OK go on" in read_rows(each)[7]]
            results = [each for each in frames if "OK save" in read_rows(each)[7]]
            for frame in regressions[-1:]:
                _show(frame, read_rows(frame)[:7], console)
                console.print(_REGRESSION)
            last = results[-1] if results else box.frame  # a shared run ends with all its meters
            _show(last, read_rows(last)[1 : 6 if results else 7], console)
            box.wait_for("OK pick")
    journal = Journal(str(flash), scenario["box"])
    first = journal.last_seq - sum(map(scenarios.records_of, scenario["jobs"])) + 1
    return [record_id(scenario["box"], journal.id, n) for n in range(first, journal.last_seq + 1)]


def _show(frame: bytes, rows: list[str], console: Console) -> None:
    for line in display.as_text(frame, console.width, console.encoding):
        console.print(Text(line), soft_wrap=True)
    console.print(Text("It reads: " + " | ".join(" ".join(row.split()) for row in rows if row)))


def _print_truth(job: Job, at: int, stored: Stored, console: Console) -> None:
    rows = []
    for group in stored.record.groups:
        assert group.result
        estimate = group.result["estimates"][group.result["main"]]
        truth = scenarios.true_value(job, group.params, at)
        gap = (float(estimate["value"]) - truth) / float(estimate["U"])
        rows.append([group.params["label"], group.result["main"], f"{truth:.9g}", f"{gap:+.2f} U"])
    console.print(table(["Point", "Quantity", "The bench's truth", "Box less truth"], rows, (2, 3)))
