"""How soon the installed firmware answers, by the emulated Pico W's clock."""

import re
from collections import defaultdict

from tests.rp2040.box import brisk

PACE_MS = 330  # from a prompt to the operator's answer
_WEIGHING = re.compile(r"Settling|Watching|Wait |OK done|\d+ s ")
_BURST_GAP_MS = 30
_ANSWERS = ("Saving...", "Computing...")
_LIVE_ROWS = (3, 4, 6)  # the weight and the temperatures, which change by themselves


def power_on_ms(box):
    """Until the home screen is whole and both sensors have been read."""
    box.switch_on()
    began_ms = box.pico.now_ms()
    box.pico.run_until(lambda: box.shows("OK pick") and box.shows("H2O 2"), 20)
    return box.wiring.drawn_ms - began_ms


class Stopwatch:
    """Notes every key press, and every row that reaches the display."""

    def __init__(self, box):
        self.presses_ms, self.drawn = [], []
        self._box, keys = box, box.bench.rig.keys
        press = keys.press
        keys.press = lambda key: (self.presses_ms.append(box.pico.now_ms()), press(key))
        box.wiring.on_drawn = self._note

    def _note(self):
        wiring, rows = self._box.wiring, self._box.bench.screen()
        live = () if "^" in rows[5] else _LIVE_ROWS  # the digit editor has the weight's place
        steady = [row for at, row in enumerate(rows) if at not in live or "PASS" in row]
        self.drawn.append((wiring.drawn_ms, wiring.line_end_ms, steady, rows[7]))

    def keys_ms(self):
        """From the contact closing to the last row of the screen that answers it."""
        for pressed_ms in self.presses_ms:
            before = [each for each in self.drawn if each[0] <= pressed_ms][-1]
            after = [each for each in self.drawn if each[0] > pressed_ms]
            at = next(at for at, each in enumerate(after) if each[2] != before[2])
            while (
                not after[at][3].endswith("...")
                and at + 1 < len(after)
                and after[at + 1][0] - after[at][0] < _BURST_GAP_MS
            ):
                at += 1
            yield after[at][0] - pressed_ms

    def readings_ms(self):
        """From a settled line's end to the first answer, and on to the next step or the result."""
        for at, (drawn_ms, line_end_ms, _, hint) in enumerate(self.drawn[1:], 1):
            if hint in _ANSWERS and _WEIGHING.match(self.drawn[at - 1][3]):
                done = next(each for each in self.drawn[at:] if not each[3].endswith("..."))
                name = "result" if done[3].startswith(("OK save", "OK go on")) else "next step"
                yield "reading", drawn_ms - line_end_ms
                yield name, done[0] - line_end_ms

    def results_after_a_key_ms(self):
        """A pycnometer's result is computed once OK has left its last regression."""
        for pressed_ms in self.presses_ms:
            before = [each for each in self.drawn if each[0] <= pressed_ms][-1]
            after = (x for x in self.drawn if x[0] > pressed_ms and x[3] != before[3])
            done = next((each for each in after if not each[3].endswith("...")), before)
            if before[3].startswith("OK go on") and done[3].startswith("OK save"):
                yield done[0] - pressed_ms

    def add_to(self, times):
        times["key"] += self.keys_ms()
        times["result"] += self.results_after_a_key_ms()
        for name, time_ms in self.readings_ms():
            times[name].append(time_ms)


def responses_ms(switch_on, flash_ms):
    """Lists of times over ten-reading runs: a flask, and a pipette without blanks and with."""
    times = defaultdict(list)
    for scenario in (brisk("contained"), brisk("pipette", blanks=0), brisk("pipette", blanks=1)):
        job = scenario["jobs"][0]
        job["method"]["repeats"] = 10
        if "blanks" in job["method"]:
            job["instrument"]["points_ml"] = ["0.1"]
        scenario["pace_ms"] = PACE_MS
        box = switch_on(scenario)
        box.pico.flash_ms = flash_ms
        stopwatch = Stopwatch(box)
        box.finish()
        stopwatch.add_to(times)
    return times
