import os
import re

import pytest

from gravibox.settings import keys_of, load_box, load_lab
from gravibox.settings.lab import REGISTER_ONLY


def test_init_writes_files_that_check_and_keeps_them(gravibox, tmp_path):
    assert gravibox("init", "--data", tmp_path).out.count("Wrote") == 2
    box = tmp_path / "boxes" / "bench-1.toml"
    assert os.name != "posix" or box.stat().st_mode & 0o077 == 0
    box.write_text('board = "pico"')
    again = gravibox(
        "init", "--data", tmp_path, "--box", "bench-1", "--box", "rig", "--board", "esp32"
    )
    assert (again.out.count("Kept"), again.out.count("Wrote")) == (2, 1)
    checked = gravibox("check", "--data", tmp_path)
    assert checked.status == 0 and "names no family" in checked.out
    assert "bench-1 (pico) syncs over USB" in checked.out and "rig (esp32)" in checked.out


def test_check_expands_a_wildcard_that_the_shell_left(gravibox, tmp_path):
    gravibox("init", "--data", tmp_path, "--box", "a", "--box", "b")
    assert gravibox("check", tmp_path / "boxes" / "*.toml").out.count(": good;") == 2
    assert gravibox("check", tmp_path / "boxes" / "*.txt").status == 2


def test_every_example_in_the_templates_is_valid(gravibox, tmp_path):
    gravibox("init", "--data", tmp_path)
    for path in tmp_path.rglob("*.toml"):
        path.write_text(
            re.sub(r"(?m)^# (?!signing_key)(?=\w+ = |\[|\]|    \{)", "", path.read_text())
        )
    (tmp_path / "logo.png").touch()
    (tmp_path / "boxes" / "ca.pem").touch()
    checked = gravibox("check", "--data", tmp_path)
    assert (checked.status, checked.err) == (0, "")
    assert len(load_lab(tmp_path).instruments) == 2
    assert len(load_box(tmp_path / "boxes" / "bench-1.toml").sections) == 7


@pytest.mark.parametrize("option, value", [("--box", "Bench 1"), ("--board", "uno")])
def test_init_with_a_bad_option_writes_nothing(gravibox, tmp_path, option, value):
    outcome = gravibox("init", "--data", tmp_path, option, value)
    assert outcome.status == 2 and value in outcome.err and not list(tmp_path.iterdir())


def test_check_notes_what_is_valid_and_may_not_be_meant(gravibox, data, retype):
    retype(data / "lab.toml", "2090-03-01", "2020-03-01")
    retype(data / "boxes" / "bench-1.toml", 'ssid = "Prüflabor"', "")
    outcome = gravibox("check", "--data", data)
    assert outcome.status == 0
    assert "flask-100 was due for calibration on 2020-03-01" in outcome.out
    assert "balance-2 is only for bench-2, which has no settings file" in outcome.out
    assert "also needs [wifi]" in outcome.out


def test_check_refuses_in_one_line(gravibox, data, tmp_path, retype):
    retype(data / "lab.toml", "[laboratory]", '[laboratory]\nlogo = "logo.png"')
    for arguments, cause in (
        ([data / "lab.toml"], "logo: there is no file"),
        ([data / "absent.toml"], "No such file"),
        (["--data", tmp_path / "empty"], "gravibox init"),
    ):
        outcome = gravibox("check", *arguments)
        assert outcome.status == 2 and cause in outcome.err and outcome.err.count("\n") == 1


def test_check_lists_every_measurement_key_whole(gravibox):
    listed = set(gravibox("check", "--keys").out.split())
    keys = {key for section in ("instrument", "method", "equipment") for key in keys_of(section)}
    assert keys - listed <= {"procedure", "box", "method", "kind", *REGISTER_ONLY}
