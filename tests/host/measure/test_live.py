"""`gravibox measure` in a process of its own, on a balance at the other end of a socket."""

import json
import os
import pty
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from decimal import Decimal
from functools import partial

import pytest

from gravibox.measure import dialog, folders, runs
from gravibox.store import StoreError, open_store
from tests.support.network_balance import NetworkBalance
from tests.support.released import unpacked

PIPETTE = ("--procedure", "pipette", "--instrument", "P1", "--nominal", "1", "--set", "points_ml=1")
PIPETTE += ("--set", "repeats=4", "--set", "blanks=0", "--unattended", "--json")
WHO = ("--operator", "Operator 1", "--water-temp", "20")


@pytest.fixture
def balance():
    with NetworkBalance() as listening:
        yield listening


@pytest.fixture
def options(balance, tmp_path):
    return ("measure", "--balance", balance.url, "--family", "sics", "--data", tmp_path / "lab")


@contextmanager
def started(*arguments, **streams):
    command = [sys.executable, "-m", "gravibox", *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as process:
        watchdog = threading.Timer(300, process.kill)  # ends a wait for words that never come
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def heard(process, words):
    said = []
    for line in process.stderr:
        said.append(line)
        if words in line:
            return "".join(said)
    pytest.fail(f"it ended without {words!r}: {said}")


def press_once_drawn(keyboard, words, keys):
    drawn = b""
    while words.encode() not in drawn:
        drawn += os.read(keyboard, 65536)
    os.write(keyboard, keys.encode())


def deliver(process, balance, grams):
    balance.rest()
    balance.load_g += float(grams)
    heard(process, f"+{grams} g")


def masses_g(record):
    deliveries = record["groups"][0]["observations"]
    return [str(Decimal(each["reading_g"]) - Decimal(each["before_g"])) for each in deliveries]


def stored(tmp_path):
    with open_store(tmp_path / "lab") as store:
        return [each.record for each in store.records()]


@pytest.mark.slow
def test_a_run_outlasts_a_kill_ctrl_c_and_a_pulled_cable(gravibox, options, balance, tmp_path):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
    command = (*options, *PIPETTE, *WHO, "--save", tmp_path / "signal.csv")
    with started(*command) as process:
        deliver(process, balance, "0.99701")
    with started(*command) as process:
        heard(process, "Readings kept: 1")
        deliver(process, balance, "0.99702")
        process.send_signal(signal.SIGINT)
        heard(process, "The readings are kept")
        assert process.wait() == 130
    with started(*command) as process:
        heard(process, "Readings kept: 2")
        deliver(process, balance, "0.99703")
        balance.unplug()
        assert "unplugged" in heard(process, "Found 3 of 4")
        assert (process.wait(), process.stdout.read()) == (1, "")
    balance.plug_in()
    with started(*command) as process:
        deliver(process, balance, "0.99704")
        printed = process.stdout.read()
        assert process.wait() == 0
    record = json.loads(printed)
    assert masses_g(record) == ["0.99701", "0.99702", "0.99703", "0.99704"]
    assert record["agree"] and record["header"]["origin"] == "computer"
    assert printed == gravibox("show", record["id"], "--json", *options[-2:]).out
    assert folders.names(tmp_path / "lab") == [] and gravibox("verify", *options[-2:]).status == 0
    replayed = gravibox("measure", "--trace", command[-1], *PIPETTE, *WHO, *options[-2:])
    assert masses_g(json.loads(replayed.out)) == masses_g(record)


@pytest.mark.slow
def test_other_settings_close_the_unfinished_run(gravibox, options, balance, tmp_path):
    with started(*options, *PIPETTE, *WHO) as process:
        deliver(process, balance, "0.99701")
        assert "no unfinished run" in gravibox("measure", "--resume", *options[-2:]).err
    outcome = gravibox(*options, *PIPETTE, *WHO, "--limit", "iso8655-2-2022", "--timeout", "3")
    assert outcome.status == 1
    assert "came for 3 s" in outcome.err and "Nothing was kept" in outcome.err
    (record,) = stored(tmp_path)
    assert record.end["status"] == "interrupted" and len(record.groups[0].accepted) == 1


@pytest.mark.slow
def test_a_robot_that_never_rests_gets_a_result_without_blanks(
    gravibox, options, balance, monkeypatch
):
    monkeypatch.setattr(dialog, "_BLANK_MS", 2000)
    balance.added_g = lambda answered: answered // 8 * 0.997
    outcome = gravibox(*options, *(each.replace("blanks=0", "blanks=3") for each in PIPETTE), *WHO)
    record = json.loads(outcome.out)
    assert outcome.status == 0 and record["agree"] and "Ready. Deliver 1" in outcome.err
    assert masses_g(record).count("0.99700") >= record["groups"][0]["box"]["n"] == 4
    assert "no-evaporation-blank" in record["warnings"]
    assert "blanks were left out" in record["notes"][-1]["text"]


@pytest.mark.slow
def test_a_delivery_made_while_the_program_was_down_withholds_the_verdict(options, balance):
    two = [each.replace("repeats=4", "repeats=2") for each in PIPETTE]
    command = (*options, *two, *WHO, "--set", "mpe_pct=1")
    with started(*command) as process:
        deliver(process, balance, "0.99701")
    balance.load_g += 0.5
    with started(*command) as process:
        heard(process, "not watched")
        deliver(process, balance, "0.99702")
        record = json.loads(process.stdout.read())
    assert masses_g(record) == ["0.99701", "0.50000", "0.99702"]
    assert record["agree"] and record["verdict"] is None


@pytest.mark.slow
def test_an_empty_line_does_not_answer_for_a_vessel_put_on_the_pan(options, balance, tmp_path):
    with started(*options, *PIPETTE[:-2], *WHO, "--air-density", "1.2") as process:
        heard(process, "A pass would have departures: Air density assumed")  # and takes no line
        process.stdin.write("\n")
        heard(process, "Deliver 1")
        balance.load_g += 28
        for line in ("", "9", "2"):
            heard(process, "2 Leave it out")
            process.stdin.write(line + "\n")
        heard(process, "5 Other")
        process.stdin.write("5\n")
        heard(process, "1/4 Deliver")
    data = tmp_path / "lab"
    with open_store(data) as store:
        runs.Runs(store).close(*folders.names(data))
    [(left_out, reason)] = stored(tmp_path)[0].groups[0].left_out
    assert (left_out["reading_g"], reason) == ("48.00000", "Other")


def test_a_run_that_the_last_release_left_open_is_closed_with_its_readings(
    gravibox, options, tmp_path
):
    unpacked(2, "measuring", tmp_path / "lab")
    outcome = gravibox(*options, "--resume", "--unattended")
    assert outcome.status == 1 and "changed the methods" in outcome.out
    (record,) = stored(tmp_path)
    assert record.end["status"] == "interrupted" and len(record.groups[0].accepted) == 2


@pytest.mark.slow
def test_a_silent_balance_ends_an_unattended_run(gravibox, options, balance, tmp_path, monkeypatch):
    monkeypatch.setattr(dialog, "_FAULT_MS", 500)
    balance.silent = True
    outcome = gravibox(*options, *PIPETTE, *WHO)
    assert (outcome.status, outcome.out) == (1, "") and "silent" in outcome.err
    assert stored(tmp_path) == [] and folders.names(tmp_path / "lab") == []


def test_a_port_that_is_not_there(gravibox, options, balance, tmp_path):
    balance.unplug()
    outcome = gravibox(*options, *PIPETTE, *WHO)
    assert outcome.status == 2 and "connection refused; check the address" in outcome.err
    assert not (tmp_path / "lab").exists()


def test_an_address_needs_its_scheme(gravibox, options):
    outcome = gravibox(*options, *PIPETTE, *WHO, "--balance", "127.0.0.1:8001")
    assert outcome.status == 2 and "socket://HOST:PORT" in outcome.err


@pytest.mark.slow
def test_a_sealed_run_that_missed_the_store_reaches_it_later(options, balance, tmp_path):
    with started(*options, *PIPETTE, *WHO) as process:
        deliver(process, balance, "0.99701")

    def full_disk(record, check):
        raise StoreError("the disk is full")

    data = tmp_path / "lab"
    with open_store(data) as store, pytest.raises(StoreError):
        store.add = full_disk
        runs.Runs(store).close(*folders.names(data))
    with open_store(data) as store:
        assert runs.Runs(store).unfinished() == []
    assert len(stored(tmp_path)[0].groups[0].accepted) == 1 and folders.names(data) == []


LAB = """
[[instrument]]
id = "M-1"
procedure = "meter"
q1_l_h = 25
q3_l_h = 2500
volumes_l = [10, 10, 10]
"""


@pytest.mark.slow
def test_a_meter_s_register_is_typed_through_a_pipe(gravibox, options, balance, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "lab.toml").write_text(LAB)
    assert gravibox("jobs", "add", "M-1", "--received", "2026-01-05", *options[-2:]).status == 0

    def answer(process, words, line="", load_g=None):
        heard(process, words)
        balance.load_g = load_g or balance.load_g
        process.stdin.write(line + "\n")

    with started(*options, "--set", "repeats=1") as process:
        process.stdin.write("\nOperator 1\n200\n\n20\n\n")  # the worklist's next, and a slip
        assert "Instrument [M-1]" in heard(process, "outside")
        answer(process, "Set the flow")
        answer(process, "Weigh the tank before")
        answer(process, "Register before", "12x")
        answer(process, "Type a number", "100,5")
        answer(process, "open the valve")
        heard(process, "shut the valve")
        balance.rest(3)
        process.stdin.write("\n")
        answer(process, "Register after", "110.6")
        answer(process, "Weigh the tank after", load_g=9991.6)
        answer(process, "Result at")
        answer(process, "Set the flow", "b")
        answer(process, "2 Abandon the run", "2")
        answer(process, "2 Abandon", "2")
        assert process.wait() == 1
    (record,) = stored(tmp_path)
    # 9971.6 g of water at 20 °C are 10.000 L, for which the meter showed 10.1 L.
    error_pct = float(record.groups[0].result["estimates"]["error_pct"]["value"])
    assert error_pct == pytest.approx(1.0, abs=0.03) and record.end["status"] == "abandoned"


def test_a_flask_with_the_space_bar_in_a_terminal(options, balance, tmp_path):
    keyboard, terminal = pty.openpty()
    flask = ("--procedure", "contained", "--instrument", "F1", "--nominal", "10", "--json")
    press = partial(press_once_drawn, keyboard)
    streams = {"stdin": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with started(*options, *flask, *WHO, "--set", "repeats=1", **streams) as process:
        os.close(terminal)
        press("Space: weigh", " ")
        press("Fill to the mark", "c")
        press("Water temperature (°C) [20]", "21.5\r")
        balance.load_g = 29.97
        press("Typed: 21.5 °C", "")
        press("29.97000 g", " ")
        press("Space: save", " ")
        with pytest.raises(OSError):  # the terminal closes
            press("never", "")
        record = json.loads(process.stdout.read())
    os.close(keyboard)
    filled = record["groups"][0]["observations"][1]
    assert (filled["reading_g"], filled["water_temp_c"]) == ("29.97000", "21.5")


def test_meters_on_one_tank_each_keep_a_run_that_was_cut_short(gravibox, options, tmp_path):
    meters = ("--procedure", "meter", "--instrument", "A", "--with", "B", "--operator", "O")
    meters += ("--set", "plan=awwa-5/8", "--water-temp")
    refused = gravibox(*options, *meters, "60", "--unattended")
    assert refused.status == 2 and "needs its unit" in refused.err
    with started(*options, *meters, "60 °F") as process:
        process.stdin.write("\n\n100\n200\n")
        heard(process, "open the valve")
    with open_store(tmp_path / "lab") as store:
        [unfinished] = runs.Runs(store).unfinished()
        runs.Runs(store).close(unfinished.name)
    found = {x.setup["instrument"]["id"]: x.groups[0].accepted[1] for x in stored(tmp_path)}
    assert {name: float(x["register_l"]) for name, x in found.items()} == pytest.approx(
        {"A": 378.5411784, "B": 757.0823568}
    )
