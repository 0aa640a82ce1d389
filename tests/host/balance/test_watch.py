"""`balance watch`: its logic on the bench's bit-level line, and its port on a pseudo-terminal."""

import json
import os
import select
import threading
import time
from contextlib import nullcontext

import pytest

from gravibox.measure.balance import port as ports
from gravibox.simulator.bench.balance import Balance
from gravicore.balance.families import FAMILIES


class BenchPort:
    """A port with the bench's balance on it, and a clock that each read moves on."""

    def __init__(self, family, mode):
        self.ms, self.sent, self.each_read = 0, b"", lambda: None
        self.balance = Balance(self.now_ms, family, mode)
        self.balance.settle_s, self.balance.load_g = 0, -12.5

    def now_ms(self):
        return self.ms

    def set_line(self, line):
        self.line = line

    def read(self):
        self.ms += 20
        self.each_read()
        return self.balance.transmit(self.line)

    def write(self, data):
        self.sent += data
        self.balance.receive(data, self.line)

    def print_every(self, ms):
        self.each_read = lambda: self.ms % ms or self.balance.press_print()


@pytest.fixture
def watch(gravibox, monkeypatch):
    def run(port, *options):
        monkeypatch.setattr(ports, "open_port", lambda name: nullcontext(port))
        return gravibox("balance", "watch", "PORT", "--seconds", 60, *options)

    return run


@pytest.mark.parametrize("family", [name for name in FAMILIES if FAMILIES[name][3]])
def test_polls_each_family_on_its_factory_line(watch, family):
    outcome = watch(BenchPort(family, "poll"), "--family", family, "--poll", "--count", 15)
    assert outcome.status == 0 and outcome.out.count("\n") == 15
    first, *_, last = outcome.out.splitlines()
    assert "| not accepted: " in first and last.endswith("| accepted") and " -12.5000 g " in last
    assert (" stable " in outcome.out) == (family != "shimadzu")  # whose lines bear no mark


def test_lines_are_judged_as_a_run_in_that_mode_would(watch):
    for mode, accepted in ("stream", False), ("print", True):
        port = BenchPort("sbi", "print")
        port.print_every(1000)
        outcome = watch(port, "--family", "sbi", "--mode", mode, "--count", 1, "--json")
        assert json.loads(outcome.out)["accepted"] == accepted
        assert ("accepted none" in outcome.err) != accepted


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("mode", ["stream", "print"])
def test_detects_each_family_and_its_line_without_sending(watch, family, mode):
    port = BenchPort(family, mode)
    if mode == "print":
        port.print_every(5000)
    found = json.loads(watch(port, "--json").out)
    # Radwag's printout is Kern's, column for column.
    assert family in found["families"][: 1 + (family == "radwag")] and port.sent == b""
    assert tuple(found[key] for key in ("baud", "bits", "parity", "stop")) == port.balance.line


@pytest.mark.parametrize("baud", [300, 600, 4800, 19200, 38400, 115200])
def test_a_detection_is_a_valid_settings_file(watch, gravibox, tmp_path, baud):
    port = BenchPort("ohaus", "stream")
    port.balance.line = baud, 7, "none", 2
    settings = watch(port).out.split("\n\n")[1]
    assert f'baud = {baud}\nbits = 7\nparity = "none"\nstop = 2' in settings
    (tmp_path / "box.toml").write_text(settings)
    assert gravibox("check", tmp_path / "box.toml").status == 0


def test_naming_the_family_is_not_leave_to_send(watch):
    port = BenchPort("sics", "poll")
    outcome = watch(port, "--family", "sics")
    assert port.sent == b"" and outcome.status == 1
    assert "print key" in outcome.err and "no weight was read. Balance silent" in outcome.err


@pytest.mark.parametrize("options", [["--poll"], ["--parity", "odd"]])
def test_options_that_need_a_family(watch, options):
    port = BenchPort("sics", "poll")
    outcome = watch(port, *options)
    assert outcome.status == 2 and "--family" in outcome.err and port.sent == b""


def test_silence_is_a_fault_after_a_stream_and_not_between_prints(watch):
    port = BenchPort("sbi", "print")
    port.each_read = lambda: port.ms % 9000 != 1000 or port.balance.press_print()
    outcome = watch(port, "--family", "sbi")
    assert outcome.out.count("stable") == 7 and "silent" not in outcome.err
    port = BenchPort("sbi", "stream")
    port.each_read = lambda: setattr(port.balance, "silent", port.ms > 5000)
    assert "silent" in watch(port, "--family", "sbi").err


@pytest.mark.parametrize("options", [["--family", "sics"], ["--baud", 9600]])
def test_a_wrong_baud_is_diagnosed(watch, options):
    port = BenchPort("sics", "stream")
    port.balance.line = 4800, 8, "none", 1
    outcome = watch(port, *options)
    assert outcome.status == 1 and "garbled at 9600 baud" in outcome.err


def test_a_wrong_parity_is_diagnosed_and_can_be_overridden(watch):
    for options, warned in (([], True), (["--bits", 7, "--parity", "even"], False)):
        port = BenchPort("sics", "stream")
        port.balance.line = 2400, 7, "even", 1
        outcome = watch(port, "--family", "sics", "--baud", 2400, "--count", 3, *options)
        assert outcome.status == 0 and ("sends 7E1" in outcome.err) == warned


def test_a_line_under_way_at_the_start_is_no_weight(watch):
    port = BenchPort("sbi", "print")
    port.balance.send(b"+    31.20 g  \r\n")  # the tail of a tare line
    outcome = watch(port, "--family", "sbi")
    assert outcome.status == 1 and "fragment" in outcome.out


class Terminal:
    """A pseudo-terminal with the bench's balance at its far end."""

    def __init__(self, mode):
        import tty

        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        self.name, self.heard, self.unplug_after = os.ttyname(self._near), b"", None
        self._balance = Balance(lambda: time.monotonic_ns() // 10**6, "and", mode)
        self._balance.settle_s, self._balance.load_g = 0, 731.25
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def _serve(self):
        while not self._stop.is_set() and len(self.heard) < (self.unplug_after or 1e9):
            if select.select([self._far], [], [], 0.01)[0]:
                self.heard += (data := os.read(self._far, 100))
                self._balance.receive(data)
            os.write(self._far, self._balance.transmit())
        os.close(self._far)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        os.close(self._near)


@pytest.mark.skipif(os.name != "posix", reason="pseudo-terminals")
class TestOnAPseudoTerminal:
    POLL = "--family", "and", "--poll", "--seconds", 60

    def test_polls_with_parity_and_saves_the_bytes(self, gravibox, tmp_path):
        capture = tmp_path / "capture"
        with Terminal("poll") as terminal:
            command = "balance", "watch", terminal.name, *self.POLL, "--save", capture
            outcome = gravibox(*command, "--count", 2, "--json")
            assert "File exists" in gravibox(*command).err
        assert [json.loads(line)["grams"] for line in outcome.out.splitlines()] == ["731.2500"] * 2
        assert terminal.heard.startswith(b"\xd1\x8d\x0a")  # Q, CR and LF with even parity
        decoded = gravibox("balance", "decode", "--family", "and", capture).out.splitlines()
        for line, watched in zip(decoded, outcome.out.splitlines(), strict=True):
            assert json.loads(line).items() < json.loads(watched).items()

    def test_detection_sends_nothing(self, gravibox):
        with Terminal("stream") as terminal:
            outcome = gravibox("balance", "watch", terminal.name, "--seconds", 60)
        assert 'family = "and"' in outcome.out and 'parity = "even"' in outcome.out
        assert terminal.heard == b""

    def test_an_unplugged_adapter_is_named(self, gravibox):
        terminal = Terminal("poll")
        terminal.unplug_after = 6
        with terminal:
            outcome = gravibox("balance", "watch", terminal.name, *self.POLL)
        assert outcome.status == 1 and "unplugged" in outcome.err

    def test_a_port_that_cannot_be_opened(self, gravibox, tmp_path):
        (tmp_path / "file").touch()
        with Terminal("poll") as terminal, ports.open_port(terminal.name):
            for name, cause in (
                (terminal.name, "another program"),
                (tmp_path / "absent", "no such serial port"),
                (tmp_path / "file", "no such serial port"),
            ):
                outcome = gravibox("balance", "watch", name)
                assert outcome.status == 2 and cause in outcome.err
