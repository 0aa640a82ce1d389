"""A Pico W that an earlier release installed and measured with, updated by today's installer.

The sample has its flash and its host's folder. Never remake it.
"""

import pytest

from tests.rp2040.box import EmulatedBox, brisk
from tests.rp2040.port import run_on_port
from tests.support.released import EDITIONS, unpacked


@pytest.mark.parametrize("edition", EDITIONS)
def test_it_keeps_its_key_its_unsent_record_and_its_open_runs_readings(uf2, tmp_path, edition):
    unpacked(edition, "box", tmp_path)
    flash, data_dir = (tmp_path / "flash").read_bytes(), tmp_path / "data"
    box = EmulatedBox(uf2, flash, data_dir, brisk("contained", repeats=2), as_is=True)
    box.wait_for("Unfinished run")
    command = "gravibox", "install", "--data", data_dir, "--port", "PORT"
    status, said = run_on_port(box.pico, *command)
    assert status == 0, said
    box.wait_for("Run closed")  # it was begun under another edition of the methods
    box.bench.rig.keys.press("ok")
    box.wait_for("2 unsent")
    box.bench.let_go()
    whole, cut_short = box.sync()
    assert whole.record.complete and whole.check.agree
    assert not cut_short.record.complete
    [group] = cut_short.record.groups
    assert [each["kind"] for each in group.accepted] == ["empty", "filled"]
