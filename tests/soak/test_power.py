"""A seeded sample of the power cuts that `python -m tests.soak.power` makes."""

import pytest

from gravibox.simulator import unix_port
from tests.soak.power import STAGES, run_stage
from tests.support.micropython import run_micropython
from tests.support.needs import need

# A journal that writes each reading one reading late.
LAZY_JOURNAL = """
from gravifw.storage.journal import Journal
append, held = Journal.append, []
def lazy(self, tag, content):
    if tag == "group":
        held.clear()
    while held:
        append(self, *held.pop())
    held.append((tag, content)) if tag == "obs" else append(self, tag, content)
Journal.append = lazy
"""
FULL_FLASH = """
from gravifw.storage.journal import JournalFull
from tests.soak import cuts, flash
stage = cuts.Run()
with flash.Flash():
    stage.prepare()
    journal = stage.journal()
    cuts.fill(journal, stage.sample)
    before = cuts.segments()
    stage.operate([])
    print(" ".join(stage.bench.screen()))
    assert cuts.segments() == before and stage.journal().backlog == journal.last_seq > 300

    # A run that was let in, and then outgrows the flash, can still be closed.
    journal.make_room = lambda *_: None
    journal.begin({}, {}, 0)
    del journal.make_room
    try:
        while True:
            journal.append("note", {"text": "x" * 200})
    except JournalFull:
        journal.append("end", {"status": "abandoned"})
        journal.seal("k1", bytes(32))
    assert "abandoned" in cuts.text_of(journal, journal.last_seq) and journal.first_seq == 1
"""
ERASES = """
import gc
from gravifw.storage.journal import Journal
from tests.soak.flash import BLOCK_BYTES, ROOT, Flash
erases = []
with Flash() as flash:
    flash.watch = lambda _, change: len(change[2]) == BLOCK_BYTES and erases.append(change[0])
    journal = Journal(ROOT, "bench-1")
    journal.begin({}, {"text": "x" * 600}, 0)
    for ahead in (False, True):
        waited = 0
        for n in range(40):
            if ahead:
                journal.erase_ahead()
            before = len(erases)
            journal.append("obs", {"n": n})
            waited += len(erases) - before
        print(waited)

    # A journal that is dropped after erasing ahead does not undo the next one's lines.
    journal.erase_ahead()
    journal = Journal(ROOT, "bench-1")
    journal.append("obs", {"n": 40})
    gc.collect()
    numbers = [line[1]["n"] for line in Journal(ROOT, "bench-1").open_lines() if line[0] == "obs"]
    assert numbers == list(range(40)) * 2 + [40]
"""


@pytest.fixture(autouse=True)
def needs_micropython():
    need(unix_port.has_micropython(), "the MicroPython Unix port")


@pytest.mark.slow
@pytest.mark.parametrize("stage", STAGES)
def test_nothing_confirmed_is_lost(stage):
    outcomes, failures = run_stage(stage, most=10)
    assert (outcomes.total(), failures) == (10, [])


@pytest.mark.slow
def test_a_reading_confirmed_before_it_is_written_is_noticed():
    failures = run_stage("first run", most=30, prelude=LAZY_JOURNAL)[1]
    assert any("a confirmed weighing is lost" in failure for failure in failures), failures


@pytest.mark.slow
def test_a_full_flash_refuses_a_run_before_it_starts_and_drops_nothing():
    assert "Journal full" in run_micropython("-c", FULL_FLASH)


def test_a_line_waits_for_no_erase_that_was_done_ahead():
    plain, ahead = map(int, run_micropython("-c", ERASES).split())
    assert plain > 40 and 0 < ahead <= 40 // 8
