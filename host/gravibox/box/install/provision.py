"""Decides which box a board will be, and which files it gets, before anything on it changes."""

import json
from dataclasses import dataclass
from pathlib import Path

from gravibox.box.install.board import Board
from gravibox.common.errors import BadInput
from gravibox.records.keys import Keyring
from gravibox.settings import box_path, box_paths, load_box, load_lab
from gravibox.settings.catalogue import lists_for
from gravicore.shapes.box import BoardSettings, JournalState
from gravifw.box import CATALOGUE, REGISTER, WORKLIST
from gravifw.link.fallback import PROVEN, PROVEN_CA
from gravifw.menus.entered import ENTERED
from gravifw.storage.segments import from_frame

SETTINGS = "settings.json"
_OLDEST_MICROPYTHON = (1, 26)
_LEAST_HEAP_BYTES = 180_000  # what the benchmark `ballast` leaves a Pico W, rounded down
_CHIPS = {
    "RP2040": "pico",
    "RP2350": "pico2",
    "RP2350RISCV": "pico2",
    "ESP32": "esp32",
    "ESP32D2WD": "esp32",
    "ESP32UNICORE": "esp32",
    "ESP32S3": "esp32s3",
}
_OWN_FILES = (SETTINGS, CATALOGUE, "state.json", "crash.json", "main.py", "journal", PROVEN_CA)


@dataclass
class Plan:
    box: str
    files: dict[str, bytes]  # in the order of writing
    remove: list[str]
    first_time: bool


def plan(board: Board, data_dir: Path, box: str | None, take_over: bool) -> Plan:
    old = stored_settings(board)
    name = box or old.get("box") or _only_box(data_dir)
    path = box_path(data_dir, name)
    if not path.exists():
        if old.get("box") != name:
            raise BadInput(f"there is no {path}; `gravibox init --box {name}` writes it")
        check_board(board, old.get("board", "pico_w"))
        return Plan(name, {}, [], False)

    wanted = load_box(path)
    check_board(board, wanted.board)
    lists = lists_for(load_lab(data_dir), wanted.box)
    files = {CATALOGUE: lists.catalogue, REGISTER: lists.register}
    if wanted.ca_path:
        if wanted.ca_path.name in _OWN_FILES or wanted.ca_path.name.startswith("gravibox."):
            raise BadInput(f"{wanted.ca_path}: the box uses that name; rename the certificate")
        files[wanted.ca_path.name] = wanted.ca_path.read_bytes()
    old_broker = old.get("broker")
    old_ca = old_broker and old_broker.get("ca")
    remove = [old_ca] if old_ca and old_ca not in files else []
    remove += [PROVEN, PROVEN_CA]  # the box may have moved, or changed hands

    keyring = Keyring(data_dir)
    if old and old["box"] != wanted.box:
        _check_renaming(board, old["box"], wanted.box, take_over)
        remove += ["journal", "state.json", "crash.json", WORKLIST, ENTERED]
    elif "key" in old:
        _check_key(keyring, old, take_over)
    key_id, key = keyring.create(wanted.box)
    settings = wanted.to_board() | {"key_id": key_id, "key": key.hex()}
    # Plain UTF-8, because MicroPython's json does not join escaped surrogate pairs.
    files[SETTINGS] = json.dumps(settings, ensure_ascii=False).encode()
    return Plan(wanted.box, files, remove, not old)


def stored_settings(board: Board) -> BoardSettings:
    try:
        settings: BoardSettings = json.loads(board.read(SETTINGS))
        return settings if isinstance(settings["box"], str) else {}
    except (ValueError, LookupError, TypeError):
        return {}


def _only_box(data_dir: Path) -> str:
    names = [path.stem for path in box_paths(data_dir)]
    if not names:
        raise BadInput(f"{data_dir} holds no box's settings; `gravibox init` writes them")
    if len(names) > 1:
        raise BadInput(f"say which box this board is to be: {', '.join(names)}")
    return names[0]


def check_micropython(board: Board, mpy_version: int) -> None:
    version = board.value("sys.implementation.version[:2]", tuple[int, int])
    if version < _OLDEST_MICROPYTHON:
        raise BadInput(
            "the board has MicroPython {}.{}; flash {}.{} or later".format(
                *version, *_OLDEST_MICROPYTHON
            )
        )
    loaded = board.value("getattr(sys.implementation, '_mpy', 0) & 0xFF", int)
    if loaded != mpy_version:
        raise BadInput(
            f"the board loads .mpy version {loaded}, but mpy-cross here writes {mpy_version}; "
            "run pip install 'mpy-cross=={}.{}.*'".format(*version)
        )


def heap_bytes(board: Board, settings: BoardSettings) -> int:
    """Measure the heap. An ESP32's radio takes its memory from there, so it is started first."""
    if settings.get("wifi") and settings.get("board", "").startswith("esp"):
        board.run("import network; network.WLAN(network.STA_IF).active(True)")
    board.run("import gc; gc.collect()")
    return board.value("gc.mem_free() + gc.mem_alloc()", int)


def heap_problem(size_bytes: int) -> str:
    if size_bytes >= _LEAST_HEAP_BYTES:
        return ""
    return f"{size_bytes // 1000} kB may not hold a run, which wants {_LEAST_HEAP_BYTES // 1000} kB"


def board_name(description: str) -> str | None:
    """Return our name for a board that says, for example, "Raspberry Pi Pico 2 W with RP2350"."""
    model, _, chip = description.rpartition(" with ")
    name = _CHIPS.get(chip.replace("-", ""))
    return f"{name}_w" if name in ("pico", "pico2") and model.endswith(" W") else name


def check_board(board: Board, wanted: str) -> None:
    description = board.value("sys.implementation._machine", str)
    found = board_name(description)
    if found not in (wanted, wanted + "_w"):
        advice = f'set board = "{found}"' if found else "Gravibox has no pin table for it"
        raise BadInput(f"the settings say board = {wanted}, but this is a {description}; {advice}")


def _check_renaming(board: Board, old: str, new: str, take_over: bool) -> None:
    if _may_hold_unsent_records(board):
        raise BadInput(f"this board is {old} and holds records that no host has; sync it first")
    if not take_over:
        raise BadInput(f"this board is {old}; --take-over makes it {new}, with a new journal")


def _may_hold_unsent_records(board: Board) -> bool:
    stored = board.read("journal/state")
    if not stored:
        return board.value("bool(kind('journal') and os.listdir('journal'))", bool)
    body = from_frame(stored[:-1])
    if body is None:
        return True
    state: JournalState = json.loads(body)
    return state["done"][0][1] < state["begun"]


def _check_key(keyring: Keyring, old: BoardSettings, take_over: bool) -> None:
    """Refuse or adopt a board's unknown key, since its records cannot be verified without it."""
    key = bytes.fromhex(old["key"])
    if keyring.find(old["box"], old["key_id"]) == key:
        return
    if not take_over:
        raise BadInput(
            f"{old['box']} has a key that this data folder does not know; check --data, "
            "or adopt the box and its key with --take-over"
        )
    keyring.add(old["box"], old["key_id"], key)
