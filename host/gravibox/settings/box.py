"""The settings file of one box, checked before anything is sent to it."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from gravibox.common.atomic import literal
from gravibox.common.errors import BadInput, at
from gravibox.common.wording import quoted, suggestion
from gravibox.records import BOX_ID, HOST_BOXES
from gravibox.settings import toml
from gravibox.settings.values import Key, clean
from gravicore.balance.families import FAMILIES, MODES
from gravicore.balance.frames import grams_per
from gravicore.shapes.box import BalanceSettings, BoardSettings, BrokerSettings, WifiSettings
from gravifw.boards import pins

BOARDS = tuple(pins.BOARDS)
MQTT_PORT, MQTT_TLS_PORT = 1883, 8883

_MAX_SSID_BYTES = 32
# The CA certificate is copied to the box under its own name, and must not overwrite other files.
_CA_SUFFIXES = (".pem", ".crt", ".cer", ".der")
_TOP_KEYS = {
    "box": Key("text"),
    "board": Key("choice", BOARDS),
    "simulated": Key("flag"),
    "site": Key("text", max_chars=40),
}
_SECTIONS = {
    "balance": {
        "family": Key("choice", tuple(FAMILIES)),
        "mode": Key("choice", MODES),
        "baud": Key("count", span=("300", "115200")),
        "bits": Key("count", ("7", "8")),
        "parity": Key("choice", ("none", "even", "odd")),
        "stop": Key("count", ("1", "2")),
        "unit": Key("text", max_chars=8),
    },
    "pt100": {
        "reference_ohm": Key("number", span=("200", "1000")),
        "wires": Key("count", ("2", "3", "4")),
        "mains_hz": Key("count", ("50", "60")),
    },
    "display": {"controller": Key("choice", ("ssd1306", "sh1106"))},
    "pulses": {"debounce_ms": Key("count", span=("0", "1000"))},
    "valve": {
        "tank_l": Key("number", span=("0.1", "100000")),
        "rise_s": Key("count", span=("2", "60")),
    },
    "wifi": {
        "ssid": Key("secret", max_chars=32),
        "password": Key("secret", max_chars=64),
        "country": Key("text"),
    },
    "broker": {
        "host": Key("text", max_chars=253),
        "port": Key("count", span=("1", "65535")),
        "username": Key("text"),
        "password": Key("secret", max_chars=200),
        "tls": Key("flag"),
        "ca": Key("text", max_chars=400),
    },
}


@dataclass(frozen=True)
class BoxSettings:
    box: str
    board: str
    sections: BoardSettings = field(repr=False)  # holds the passwords
    simulated: bool
    ca_path: Path | None  # the certificate to copy to the box, as broker.ca
    site: str = ""  # where it stands; the box is not told

    def to_board(self) -> BoardSettings:
        """Return the box's settings.json without its key. The box has defaults for the rest."""
        top = BoardSettings(format=toml.FORMAT, box=self.box, board=self.board)
        return top | {"simulated": self.simulated, "wifi": None, "broker": None} | self.sections


def box_path(data_dir: Path, box: str) -> Path:
    check_box_name(box)
    return literal(Path(data_dir) / "boxes" / f"{box}.toml")


def box_paths(data_dir: Path) -> list[Path]:
    return [literal(path) for path in sorted(Path(data_dir).glob("boxes/*.toml"))]


def check_box_name(box: str) -> None:
    if not BOX_ID.fullmatch(box):
        raise BadInput(
            f"{quoted(box)} cannot name a box: use 1 to 24 lower-case letters, digits and hyphens"
        )
    if box in HOST_BOXES:
        raise BadInput(f"{quoted(box)} cannot name a box: it marks records made without a box")


def balance_settings(given: object) -> BalanceSettings:
    """Validate a [balance] section that comes from a form or from options."""
    settings = cast(BalanceSettings, clean(given, _SECTIONS["balance"]))
    _check_parts({"balance": settings}, "")
    return settings


def load_box(path: Path) -> BoxSettings:
    """Load and check a box's file. Unless it sets `box`, the box is named after the file."""
    text = toml.read_text(path)
    with at(path):
        document = toml.parse(text)
        cleaned = {}
        for name in [name for name in document if name not in _TOP_KEYS]:
            if name not in _SECTIONS:
                known = [*_TOP_KEYS, *_SECTIONS]
                raise BadInput(f"unknown setting {quoted(name)}{suggestion(name, known)}")
            with at(name):
                if values := clean(document.pop(name), _SECTIONS[name]):
                    needed = {"wifi": {"ssid": ""}, "broker": {"host": ""}}.get(name, {})
                    cleaned[name] = values | {k: v for k, v in needed.items() if k not in values}
        sections = cast(BoardSettings, cleaned)
        given = clean(document, _TOP_KEYS)
        site, top = str(given.pop("site", "")), cast(BoardSettings, given)
        box, board = top.get("box", path.stem), top.get("board", BOARDS[0])
        check_box_name(box)
        _check_parts(sections, board)
        if wifi := sections.get("wifi"):
            with at("wifi"):
                _complete_wifi(wifi, board)
        with at("broker"):
            ca_path = _complete_broker(broker, path) if (broker := sections.get("broker")) else None
        secret = any(values.get("password") for values in cleaned.values())
        if secret and os.name == "posix" and path.stat().st_mode & 0o077:
            raise BadInput("it holds a password that others can read; run chmod 600 on it")
    return BoxSettings(box, board, sections, top.get("simulated", False), ca_path, site)


def _check_parts(sections: BoardSettings, board: str) -> None:
    unit = sections.get("balance", {}).get("unit")
    if unit and not grams_per(unit):
        raise BadInput(f"balance: unit: {quoted(unit)} is not a unit of mass, such as g, kg or mg")
    if "valve" in sections and "tank_l" not in sections["valve"]:
        raise BadInput('valve: say how much the tank holds, as in tank_l = "120 gal"')
    if board in ("esp32", "esp32s3") and "pulses" in sections:
        raise BadInput("pulses: debounce_ms has no effect on an ESP32; its RC filter debounces")


def _complete_wifi(wifi: WifiSettings, board: str) -> None:
    if board in ("pico", "pico2"):
        raise BadInput("a Pico has no Wi-Fi; remove this section and sync over USB")
    if not 0 < len(wifi["ssid"].encode()) <= _MAX_SSID_BYTES:
        raise BadInput(f"ssid must have 1 to {_MAX_SSID_BYTES} bytes")
    if 0 < len(wifi.setdefault("password", "")) < 8:
        raise BadInput("password: a Wi-Fi password has at least 8 characters")
    if not re.fullmatch("[A-Z]{2}", wifi.get("country", "XX")):
        raise BadInput("country must be two capital letters (ISO 3166), such as DE")


def _complete_broker(broker: BrokerSettings, path: Path) -> Path | None:
    if not re.fullmatch(r"[A-Za-z0-9._-]+", broker["host"]):
        raise BadInput("host must be a name or an IPv4 address alone, with no scheme or port")
    if "password" in broker and "username" not in broker:
        raise BadInput("a password needs a username")
    tls = broker.setdefault("tls", "ca" in broker)
    broker.setdefault("port", MQTT_TLS_PORT if tls else MQTT_PORT)
    if tls != ("ca" in broker):
        raise BadInput("tls = true and ca (the certificate that verifies the broker) go together")
    if not tls:
        return None
    ca_path = path.parent / broker["ca"]
    if ca_path.suffix not in _CA_SUFFIXES:
        raise BadInput(f"ca: the file's name must end in {', '.join(_CA_SUFFIXES)}")
    if not ca_path.is_file():
        raise BadInput(f"ca: there is no file {ca_path}")
    broker["ca"] = ca_path.name
    return ca_path
