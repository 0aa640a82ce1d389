"""The whole firmware on a simulated bench, and what it leaves in its journal."""

from contextlib import ExitStack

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
            if character in ".: " or (character == "-" and self.rows[4][at] == "-"):
                continue
            for _ in range(40):
                if self.rows[4][at] != character:
                    self.press("up")
            assert self.rows[4][at] == character, self.rows
            self.press("ok")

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


def estimate(group):
    """(value, U) of a test point's main result."""
    found = group.result["estimates"][group.result["main"]]
    return float(found["value"]), float(found["U"])
