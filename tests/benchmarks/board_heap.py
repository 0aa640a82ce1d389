"""The heap of the installed firmware on the emulated Pico W."""

from gravibox.box.sync.exchange import Exchange
from gravibox.settings.catalogue import lists_for
from gravibox.settings.lab import LabSettings
from gravibox.store import open_store
from gravicore import wire
from tests.rp2040.box import BOX, brisk, stored_records
from tests.rp2040.heap import Heap
from tests.rp2040.network import online
from tests.support.registers import keys_towards, register_of

_CYCLES_PER_MS = 125_000
_AIR_EVERY_MS = 5500


class Watch:
    """Looks at the heap after every millisecond that the processor has been busy."""

    def __init__(self, box):
        self.lowest = self.narrowest = (1 << 30, "")  # bytes, and the screen at that moment
        self.samples = 0
        self._box, self._heap, self._cycles = box, Heap(box.pico), 0
        box.pico.every(1, self._look)

    def _look(self):
        cycles = self._box.pico.mcu.core.cycles
        if cycles - self._cycles >= _CYCLES_PER_MS:
            self._cycles, self.samples = cycles, self.samples + 1
            free_bytes, largest_bytes = self._heap.free()
            rows = self._box.bench.screen()
            self.lowest = min(self.lowest, (free_bytes, f"{rows[0]} / {rows[7]}"))
            self.narrowest = min(self.narrowest, (largest_bytes, f"{rows[0]} / {rows[7]}"))


def upload(box):
    """The host's end of `sync --port`, kept in step with the emulator's clock."""
    pico = box.pico
    with open_store(box.data_dir, create=True) as store:
        exchange, knock_ms = Exchange(box.data_dir, store, "usb"), 0
        while not (exchange.tracker.latest and exchange.tracker.latest.settled):
            if pico.now_ms() > knock_ms:
                pico.send(b"\n" + wire.KNOCK + b"\n")
                knock_ms = pico.now_ms() + 20_000
            pico.step()
            *lines, pico.output[:] = pico.output.split(b"\n")
            for message in filter(None, (wire.from_line(wire.LINE_UP, bytes(ln)) for ln in lines)):
                pico.send(wire.to_line(wire.LINE_DOWN, exchange.answer(message)))
                knock_ms = pico.now_ms() + 20_000


def with_every_option(scenario):
    """All that makes a run load more code: own lines, a CMC, a guard band, a load table."""
    lines = [
        {"name": "Tip", "value_pct": "0.02", "distribution": "rectangular"},
        {"name": "Operator", "value_ml": "0.00001", "distribution": "normal", "dof": "9"},
    ]
    scenario["jobs"][0]["method"].update(budget_lines=lines, cmc_ml="0.00002", cmc_pct="0.12")
    scenario["jobs"][0]["method"]["decision"] = "four-way"
    balance = scenario["equipment"]["balance"]
    del balance["u_g"]
    balance.update(loads_g=["1", "5", "10", "20", "50"], coverage_factor="2")
    balance["errors_g"] = ["0.000001", "0.000002", "-0.000002", "0.000004", "0.000011"]
    balance["expanded_g"] = ["0.000005", "0.000008", "0.000012", "0.000019", "0.000038"]
    return scenario


def leave_out_a_short_stroke(box):
    """The question's code is loaded beside the detector's, with the point's readings held."""
    box.bench.let_go()
    box.bench.hands.follow("Deliver 3 µL")
    box.pico.run_for(1)
    box.bench.rig.balance.press_print()
    box.pick("Leave it out")
    box.pick("Slip of the hand")
    box.wait_for("Deliver")
    box.bench.restart_operator()


def worst_moment(switch_on, channels, points_ml):
    """A pipette's run of ten readings a point, from the home screen to the end of its upload."""
    scenario = brisk("pipette")
    scenario["balance"]["mode"] = "print"  # a polled balance would keep the emulator for hours
    instrument = scenario["jobs"][0]["instrument"]
    instrument.update(channels=channels, points_ml=points_ml)
    if channels > 1:
        instrument["limit"] = "iso8655-2-2022-multi"
    box = switch_on(with_every_option(scenario))
    box.wait_for("OK pick")
    watch = Watch(box)
    box.pico.run_for(4)  # the link has been loaded, as on any box that stood idle
    box.bench.attended = True
    for point in range(channels * len(points_ml)):
        if point == 1:  # at a person's pace, so that no two deliveries share an air reading
            box.bench.operator.pace_ms = _AIR_EVERY_MS
            box.wait_for("10/10", 600)
            box.bench.operator.pace_ms = scenario["pace_ms"]
            leave_out_a_short_stroke(box)
        box.wait_for("OK save", 600)
        box.pico.run_until(lambda: not box.shows("n=10"), 120)
        print(f"  point {point + 1}: lowest so far {watch.lowest}", flush=True)
    box.finish()
    upload(box)
    [stored] = stored_records(box.data_dir)
    assert stored.check.agree and len(stored.record.groups) == channels * len(points_ml)
    return watch


def finding(switch_on, count):
    """Look an instrument up in a register of so many. Returns the presses and the watch."""
    register = lists_for(LabSettings(instruments=register_of(count)), BOX).register
    box = switch_on(brisk("contained"), **{"register.jsonl": register.decode()})
    bench, number, before = box.bench, count * 5 // 9, []
    bench.restart_operator()
    box.wait_for("Find by id")
    bench.let_go()
    watch = Watch(box)

    def press(key):
        before.append(bench.screen())
        bench.rig.keys.press(key)
        box.pico.run_for(0.06)
        bench.rig.keys.release(key)
        box.pico.run_until(lambda: bench.screen() != before[-1], 5)
        box.pico.run_for(0.1)
        box.pico.run_until(lambda: not bench.screen()[7].endswith("..."), 20)

    for key in ("down", "ok"):
        press(key)
    while bench.screen()[0] == "Find by id":
        for key in keys_towards(number, bench.screen()):
            press(key)
    box.wait_for(f"P-{number} ")
    return len(before), watch


def in_menus(switch_on):
    """Enter a pycnometer, and page through its result before it is saved and afterwards."""
    box = switch_on(brisk("pycnometer"))
    box.wait_for("OK pick")
    watch = Watch(box)
    box.enter_pycnometer()
    yield "Entering an instrument", watch
    box.bench.restart_operator()
    box.wait_for("OK save", 400)
    box.bench.let_go()
    watch.lowest = (1 << 30, "")
    box.press(*["down"] * 5, "back")
    yield "A result's pages", watch
    box.finish()
    box.bench.let_go()
    watch.lowest = (1 << 30, "")
    box.pick("Results")
    box.press("ok", *["down"] * 5)
    assert box.shows("p.5/")
    yield "The same from Results", watch


def tls_after_runs(switch_on, data_dir, runs):
    """The largest free piece at rest after so many runs, and whether they then all go over TLS."""
    scenario = brisk("contained", repeats=2)
    with online(switch_on, data_dir, scenario) as (box, _):
        for _ in range(runs):
            box.run_again()
        largest_bytes = Heap(box.pico).free()[1]
        box.wait_for("online", 120)
    return largest_bytes, box.pico.resets == 1


def growth(switch_on, runs):
    """Free bytes at rest after each run. The first two are uploaded, which loads the link once."""
    scenario = brisk("contained", repeats=1) | {"pace_ms": 160}
    scenario["jobs"][0]["instrument"].update(pooled_sd_ml="0.006", pooled_dof="20")
    box = switch_on(scenario)
    free_bytes = []
    for run in range(runs):
        box.run_again()
        if run < 2:
            upload(box)
        else:
            box.pico.run_for(0.25)
            free_bytes.append(Heap(box.pico).free()[0])
            print(f"  run {run + 1}: {free_bytes[-1]} bytes free", flush=True)
    return free_bytes
