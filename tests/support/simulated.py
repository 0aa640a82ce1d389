"""The whole firmware on a simulated bench, and what it leaves in its journal."""

import re
from contextlib import ExitStack

import numpy as np
import pytest

from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.simulator import unix_port
from gravibox.simulator.box import SimulatedBox
from gravifw.storage.journal import Journal
from tests.support.needs import need


class Box(SimulatedBox):
    def __init__(self, root, scenario, **options):
        super().__init__(root, scenario, **options)
        self.root = root

    def stop_at(self, text):
        """Let the scripted operator work until this shows, and take over from there."""
        self.call("restart_operator")
        self.wait_for(text)
        self.call("let_go")
        self.wait(100)

    def go_on(self):
        self.call("restart_operator")
        self.finish()

    def pick(self, label):
        self.wait_for("pick", 10000)
        for _ in range(40):
            if any(row.startswith(">" + label[:20]) for row in self.rows):
                return self.press("ok")
            self.press("down")
        raise AssertionError(f"no {label!r} in {self.rows}")

    def key_in(self, wanted):
        """Set the editor's characters to `wanted`, which has the template's punctuation."""
        self.wait_for("OK next", 5000)
        for at, character in enumerate(wanted):
            if character in ".: -":
                continue
            for _ in range(40):
                if self.rows[4][at] != character:
                    self.press("up")
            assert self.rows[4][at] == character, self.rows
            self.press("ok")

    def spell(self, name):
        """Enter a name from what the display offers, and confirm it."""
        self.wait_for("A to Z", 5000)
        for character in name:
            before = self.rows[2]
            self.press("down" if character.isdigit() else "up")
            while self.rows[2] == before:
                offers = zip(("up", "ok", "down"), self.rows[4:7], strict=True)
                self.press(next(key for key, row in offers if character in row[4:]))
        self.press("ok")

    def spell_number(self, number, done=True):
        self.wait_for("0 to 4", 5000)
        for digit in number:
            before = self.rows[2]
            self.press("up" if digit < "5" else "down")
            while self.rows[2] == before:
                self.press(("up", "ok", "down")[[digit in x for x in self.rows[4:7]].index(True)])
        self.press(*["ok"] * done)

    def pages(self):
        """Page through a result, and return every row."""
        rows = []
        while self.rows[7].startswith("↑↓ page"):
            rows += [" ".join(row.split()) for row in self.rows[:7] if row]
            self.press("down")
        return rows

    def records(self):
        """Every finished record, each checked against the host's reference."""
        journal = Journal(str(self.root), "")
        found = [parse_record(b"".join(journal.read(n + 1))) for n in range(journal.last_seq)]
        for record in found:
            check = check_record(record)
            assert check.agree, check.problems
        return found


@pytest.fixture
def simulated(tmp_path):
    """Switches a box on, on the MicroPython Unix port."""
    need(unix_port.has_micropython(), "the MicroPython Unix port")
    with ExitStack() as stack:
        yield lambda scenario: stack.enter_context(Box(tmp_path / "flash", scenario))


def shown_regression(text):
    """(intercept in g, its u in µg, rate in µg/s) on the display."""
    grams, decimals, u, rate = re.search(
        r"T0 (\d+\.(\d+))\((\d+)\) g \S+ s (\S+) µg/s", text
    ).groups()
    return float(grams), int(u) * 10.0 ** (6 - len(decimals)), float(rate)


def regression_of(group, filling):
    """The same by NumPy, from a record's observations, to the digits that the display has."""
    starts = [at for at, each in enumerate(group.accepted) if each["kind"] == "start_filled"]
    series = group.accepted[starts[filling - 1] :][: starts[0]]
    tests = [each for each in series if each["kind"] == "T"]
    times_s = [float(each["time_s"]) - float(series[0]["time_s"]) for each in tests]
    grams = np.array([float(each["reading_g"]) for each in tests])
    (slope, first_g), unscaled = np.polyfit(times_s, grams - grams[0], 1, cov="unscaled")
    residuals = grams - grams[0] - np.polyval((slope, first_g), times_s)
    step_g = 10.0 ** -len(tests[0]["reading_g"].partition(".")[2])
    variance = max(residuals @ residuals / (len(tests) - 2), step_g**2 / 12)
    u_g = (variance * unscaled[1, 1]) ** 0.5
    return (
        pytest.approx(grams[0] + first_g, abs=u_g / 15),
        pytest.approx(1e6 * u_g, rel=0.05),
        pytest.approx(1e6 * slope, abs=0.006),
    )


def estimate(group):
    """(value, U) of a test point's main result."""
    found = group.result["estimates"][group.result["main"]]
    return float(found["value"]), float(found["U"])
