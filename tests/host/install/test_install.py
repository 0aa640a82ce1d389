"""The installer against real MicroPython and littlefs; tests/rp2040 adds mpremote and the board."""

import json
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from gravibox.box.install import bundle
from gravibox.box.install.board import Board, connect
from gravibox.box.install.steps import install
from gravibox.box.selftest.checks import WHERE_TO_LOOK, Checks
from gravibox.common.errors import BadInput, CheckFailed
from gravibox.records.keys import Keyring
from gravibox.settings import box_path
from gravibox.simulator import unix_port
from tests.support.needs import need

ADD_RECORDS = """
import main; main.mount('gravibox.bin')
from gravifw.storage.journal import Journal, JournalFull
journal = Journal('.', 'bench-1')
try:
    for _ in range({count}):
        journal.begin({{}}, {{'text': 'x' * 9000}}, 1)
        journal.seal('k', b'k')
        if {receipted}: journal.receipt(journal.last_seq)
except JournalFull: pass
"""


class UnixTransport:
    """What the installer uses of mpremote's transport; a soft reset is a new process."""

    def __init__(self, image):
        self.image, self.process = image, None
        self.before_exec = lambda code: code
        self.restarts = 0

    def enter_raw_repl(self, soft_reset):
        self.close()
        script = Path(__file__).with_name("unix_board.py")
        self.process = subprocess.Popen(
            unix_port.micropython_command(str(script), str(self.image)),
            env=unix_port.micropython_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def exec_raw(self, code, timeout):
        self.process.stdin.write(json.dumps(self.before_exec(code)).encode() + b"\n")
        self.process.stdin.flush()
        reply = next(line for line in self.process.stdout if line.startswith(b"REPLY"))
        return [each.encode() for each in json.loads(reply[5:])]

    def exec_raw_no_follow(self, code):
        self.restarts += "machine.reset()" in code

    def close(self):
        if self.process:
            self.process.communicate()


class Bench:
    def __init__(self, folder, firmware):
        self.data, self.firmware = folder / "data", firmware
        self.transport = UnixTransport(folder / "flash.bin")
        self.transport.image.write_bytes(b"\xff" * 848 * 1024)
        self.board = Board(self.transport)
        self.configure("bench-1", '[wifi]\nssid = "Лаб 🌊"\npassword = "quite secret"\n')

    def configure(self, box, text):
        path = box_path(self.data, box)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        path.chmod(0o600)

    def install(self, box=None, extra=b"", **options):
        self.board.take_control()
        return install(self.board, self.firmware + extra, self.data, box, **options)

    def add_records(self, count, receipted=False):
        self.board.take_control()
        self.board.run(ADD_RECORDS.format(count=count, receipted=receipted))

    def files(self, folder="."):
        listing = f"[{folder!r} + '/' + n for n in os.listdir({folder!r})]"
        return self.board.value(f"{{p[{len(folder) + 1}:]: sha256(p) for p in {listing}}}", dict)

    def settings(self):
        return json.loads(self.board.read("settings.json"))


@pytest.fixture(scope="module")
def firmware():
    return bundle.firmware(ADD_RECORDS + "read")


@pytest.fixture
def bench(tmp_path, firmware):
    need(unix_port.has_micropython(), "the MicroPython Unix port")
    bench = Bench(tmp_path, firmware)
    yield bench
    bench.transport.close()


def test_a_first_install_provisions_the_box_and_keeps_a_foreign_program(bench):
    bench.board.take_control()
    bench.board.write("main.py", b"print('mine')")
    began_s = time.time()
    outcome = bench.install()
    assert (outcome.box, outcome.clock_problem, bench.transport.restarts) == ("bench-1", None, 1)
    key_id, key = Keyring(bench.data).current("bench-1")
    settings = bench.settings()
    assert (settings["key_id"], settings["key"]) == (key_id, key.hex())
    assert bench.board.value(
        "json.loads(read('settings.json'))['wifi']['ssid'].encode()", bytes
    ) == ("Лаб 🌊".encode())
    assert began_s - 1 <= bench.board.value("rtc.read()", int) <= time.time() + 1
    assert bench.board.read("main.py.bak") == b"print('mine')"
    assert bench.board.holds("gravibox.bin", bench.firmware)


@pytest.mark.parametrize(("radio_bytes", "problem"), [(0, ""), (50_000, "150 kB may not hold")])
def test_an_esp32s_heap_is_judged_with_its_radio_on(radio_bytes, problem):
    ran = []
    esp32 = SimpleNamespace(
        run=ran.append, value=lambda *_: 200_000 - radio_bytes * ("active(True)" in "".join(ran))
    )
    settings = {"board": "esp32", "wifi": {"ssid": "laboratory"}}
    outcomes = Checks(esp32, settings, 0, print).run(set(WHERE_TO_LOOK) - {"heap"})
    [heap] = [each for each in outcomes if each.state != "skipped"]
    assert heap.state == ("failed" if problem else "passed") and problem in heap.remark


def test_a_small_heap_is_named_and_does_not_stop_an_install(bench):
    assert not bench.install().heap_problem
    heap = "gc.mem_free() + gc.mem_alloc()"
    bench.transport.before_exec = lambda code: code.replace(heap, "169_000")
    assert bench.install().heap_problem.startswith("169 kB")
    assert bench.board.holds("gravibox.bin", bench.firmware)


def test_a_module_that_the_bundle_lacks_is_an_import_error(bench):
    bench.install()
    bench.add_records(0)
    with pytest.raises(CheckFailed, match="ImportError"):
        bench.board.run("import gravifw.absent")


@pytest.mark.slow
def test_an_update_cut_short_anywhere_never_measures_and_can_be_run_again(bench):
    bench.install()
    bench.add_records(2)
    bench.board.run("os.mkdir('gravifw'); open('gravifw/stale.py', 'w').close()")
    old, journal = bench.files(), bench.files("journal")
    bench.configure("bench-1", '[balance]\nfamily = "sbi"\n')
    images, steps = {}, []

    def snapshot(code):
        steps.append(code[:8])
        if steps[-3:] != ["f.write("] * 3:
            images[bench.transport.image.read_bytes()] = None
        return code

    bench.transport.before_exec = snapshot
    bench.install(extra=b"new")
    bench.transport.before_exec = lambda code: code
    new = bench.files()
    assert "gravifw" not in new and new["gravibox.bin"] != old["gravibox.bin"] and len(images) > 8
    for image in images:
        bench.transport.image.write_bytes(image)
        bench.board.take_control()
        assert bench.files() in (old, new) or "gravibox.bin" not in bench.files()
        bench.install(extra=b"new")
        assert (bench.files(), bench.files("journal")) == (new, journal)


def test_a_box_of_the_first_release_updates_with_nothing_lost(bench):
    sample = Path(__file__).parents[2] / "fixtures/journal-1"
    settings = {"format": 1, "box": "bench-1", "board": "pico_w", "key_id": "k1", "key": "11" * 32}
    bench.board.take_control()
    bench.board.run("os.mkdir('journal')")
    for path in sample.glob("journal/*"):
        bench.board.write("journal/" + path.name, path.read_bytes())
    bench.board.write("settings.json", json.dumps(settings).encode())
    bench.install(take_over=True)
    bench.add_records(0)
    held = "b''.join(b''.join(journal.read(n + 1)) for n in range(journal.last_seq))"
    records = bench.board.value(held, bytes)
    assert records.count(b'{"seal"') and (sample / "expected.jsonl").read_bytes().startswith(
        records
    )
    assert bench.settings().items() >= settings.items()


def test_a_damaged_copy_is_noticed_and_not_started(bench):
    bench.transport.before_exec = lambda code: code.replace("(b'R0JY", "(b'R0JZ")
    with pytest.raises(CheckFailed, match="differs"):
        bench.install()
    assert "gravibox.bin" not in bench.files()


def test_a_full_box_makes_room_only_from_receipted_records(bench):
    bench.install()
    bench.add_records(200)
    before = bench.files(), bench.files("journal")
    with pytest.raises(BadInput, match="too full"):
        bench.install(extra=bytes(50_000))
    assert (bench.files(), bench.files("journal")) == before
    bench.add_records(0)
    bench.board.run("for seq in range(200): journal.receipt(seq)")
    assert bench.install(extra=bytes(50_000)).firmware_copied


def test_without_a_settings_file_an_update_keeps_the_boxs_own(bench):
    bench.install()
    settings = bench.settings()
    box_path(bench.data, "bench-1").unlink()
    assert not bench.install(extra=b"new").settings_sent
    assert bench.settings() == settings


def test_a_box_is_renamed_only_when_asked_and_synced(bench):
    bench.install()
    bench.add_records(1)
    bench.configure("bench-2", "")
    with pytest.raises(BadInput, match="sync it first"):
        bench.install("bench-2", take_over=True)
    bench.add_records(0)
    bench.board.run("journal.receipt(1)")
    with pytest.raises(BadInput, match="--take-over"):
        bench.install("bench-2")
    assert bench.install().box == "bench-1"
    bench.install("bench-2", take_over=True)
    assert bench.settings()["box"] == "bench-2" and "journal" not in bench.files()


def test_a_key_from_another_data_folder_is_adopted_only_when_asked(bench, tmp_path):
    bench.install()
    key = Keyring(bench.data).current("bench-1")
    bench.data = tmp_path / "other"
    bench.configure("bench-1", "")
    with pytest.raises(BadInput, match="does not know"):
        bench.install()
    bench.install(take_over=True)
    assert Keyring(bench.data).current("bench-1") == key


@pytest.mark.parametrize(
    ("text", "cause"), [('board = "esp32"', "this is a Raspberry"), ("[balanse]", "balanse")]
)
def test_bad_settings_change_nothing_on_the_board(bench, text, cause):
    bench.configure("bench-1", text)
    with pytest.raises(BadInput, match=cause):
        bench.install()
    assert bench.files() == {}


# As each board's mpconfigboard.h has it.
@pytest.mark.parametrize(
    ("description", "name"),
    [
        ("Raspberry Pi Pico with RP2040", "pico"),
        ("Raspberry Pi Pico2 with RP2350", "pico2"),
        ("Raspberry Pi Pico 2 W with RP2350-RISCV", "pico2_w"),
        ("Generic ESP32 module with SPIRAM with ESP32", "esp32"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3", "esp32s3"),
        ("Generic ESP32S3 module with ESP32S3", "esp32s3"),
        ("ESP32C3 module with ESP32-C3", None),
    ],
)
def test_a_board_is_known_by_its_chip(bench, description, name):
    change = f"sys.implementation._machine = {description!r}\n"
    bench.transport.before_exec = lambda code: change + code if "._machine))" in code else code
    bench.configure("bench-1", 'board = "pico_w"')
    with pytest.raises(BadInput, match=f'set board = "{name}"' if name else "no pin table"):
        bench.install()
    assert bench.files() == {}


def test_a_board_that_cannot_load_the_modules_is_left_alone(bench):
    change = "sys.implementation._mpy = 7\n"
    bench.transport.before_exec = lambda code: change + code if "_mpy" in code else code
    with pytest.raises(BadInput, match="loads .mpy version 7, but mpy-cross here writes 6"):
        bench.install()
    assert bench.files() == {}


def test_a_missing_port_is_one_line(gravibox, tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "firmware", lambda: b"")
    outcome = gravibox("install", "--data", tmp_path, "--port", tmp_path / "absent")
    assert outcome.status == 2 and outcome.err.count("\n") == 1 and "cannot open" in outcome.err


def test_the_port_is_released_in_the_order_that_an_esp32_needs(monkeypatch):
    class Line:
        def __setattr__(self, name, value):
            steps.append(name)

        def close(self):
            steps.append("close")

    steps = []
    monkeypatch.setattr(Board, "take_control", lambda board: None)
    with connect("loop://") as board:
        board._transport.serial = Line()
    assert steps[:3] == ["rts", "dtr", "close"]
