"""No sequence certifies what the model forbids, repeats a number or loses a record in silence."""

import os

import pytest

from gravibox.lab import mirror, numbering
from gravibox.report.certificate import pdf
from gravibox.store.trail import Trail
from gravifw.storage import segments
from tests.store.sequences import History

SEEDS, STEPS = (100, 80) if os.environ.get("GRAVIBOX_SOAK") else (2, 50)


@pytest.fixture(autouse=True)
def small(monkeypatch):
    """A record to a segment, so that the box erases them soon; and no time spent on PDFs."""
    monkeypatch.setattr(segments, "_FULL_BYTES", 1)
    monkeypatch.setattr(pdf, "write_pdf", lambda certificate, *_: certificate.number.encode())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_sequence(place, tmp_path, seed):
    history = History(tmp_path, seed + 1000 * bool(place.url), place.url)
    history.play(STEPS)
    assert history.cleans, "no certificate was ever checked"


def test_the_model_notices_a_trail_that_fails_open(tmp_path, monkeypatch):
    history = Trail.history
    monkeypatch.setattr(Trail, "history", lambda *given: history(*given)._replace(doubt=None))
    laboratory = History(tmp_path, 0)
    laboratory.sync()
    record_id = laboratory.pick()
    for action in ("approve", "void"):
        laboratory.command("review", record_id, action, "--name", "A", "--reason", "B")
    laboratory.note_events()
    laboratory.place.overwrite(3, None, "events")
    with pytest.raises(AssertionError):
        laboratory.check_certificate(record_id)


def test_the_model_notices_an_edit_by_hand_that_is_written_over(tmp_path, monkeypatch):
    monkeypatch.setattr(mirror, "_merged", lambda old, new, current: current)
    laboratory = History(tmp_path, 0)
    laboratory.edit()
    laboratory.check_listed()
    laboratory.edit_by_hand()
    with pytest.raises(AssertionError):
        laboratory.check_listed()


def test_the_model_notices_a_repeated_number(tmp_path, monkeypatch):
    monkeypatch.setattr(
        numbering, "from_record_id", lambda record, now: f"{record.id}/{now.revision + 1}"
    )
    laboratory = History(tmp_path, 0)
    laboratory.sync()
    laboratory.backup()
    record_id = laboratory.pick()
    with pytest.raises(AssertionError, match="given twice"):
        for name in ("A", "B"):
            laboratory.restore()
            laboratory.command("review", record_id, "approve", "--name", name, "--reason", "C")
            laboratory.check_certificate(record_id)
