import os

import pytest

from gravibox.common.errors import BadInput
from gravibox.settings import box_path, load_box
from tests.support.rig import Wired

PASSWORD = 'ssid = "Prüflabor"\npassword = " two  spaces "'


@pytest.fixture
def path(data):
    box_path(data, "bench-1").chmod(0o600)
    return box_path(data, "bench-1")


def test_a_format_1_file_opens(path):
    assert load_box(path).to_board() == {
        "format": 1,
        "box": "bench-1",
        "board": "pico_w",
        "simulated": False,
        "balance": {
            "family": "sbi",
            "mode": "stream",
            "baud": 9600,
            "bits": 8,
            "parity": "odd",
            "stop": 1,
            "unit": "g",
        },
        "pt100": {"reference_ohm": "429.87", "wires": 3, "mains_hz": 60},
        "display": {"controller": "sh1106"},
        "pulses": {"debounce_ms": 10},
        "wifi": {"ssid": "Prüflabor", "password": ""},
        "broker": {"host": "127.0.0.1", "username": "bench-1", "tls": False, "port": 1883},
    }


def test_the_settings_reach_the_drivers(path):
    wired = Wired("sbi", "stream", **load_box(path).sections)
    wired.finish(wired.hw.thermometer.read())
    assert wired.rig.uart.line == (9600, 8, "odd", 1) and wired.rig.pt100.registers[0] == 0x10


def test_a_certificate_turns_tls_on(path, retype):
    path.with_name("ca.pem").write_text("certificate")
    retype(path, "[broker]", '[broker]\nca = "ca.pem"')
    settings = load_box(path)
    assert settings.ca_path == path.with_name("ca.pem")
    assert settings.sections["broker"].items() >= {"tls": True, "port": 8883}.items()


def test_a_password_is_kept_exactly_and_never_shown(path, retype):
    retype(path, 'ssid = "Prüflabor"', PASSWORD)
    settings = load_box(path)
    assert settings.to_board()["wifi"]["password"] == " two  spaces "
    assert "spaces" not in repr(settings)
    retype(path, '" two  spaces "', "spaces two")
    with pytest.raises(BadInput, match="password: put text in double quotes") as refusal:
        load_box(path)
    assert "spaces" not in str(refusal.value)


@pytest.mark.skipif(os.name != "posix", reason="file modes")
def test_a_password_that_others_can_read_is_refused(path, retype):
    retype(path, 'ssid = "Prüflabor"', PASSWORD)
    path.chmod(0o644)
    with pytest.raises(BadInput, match="chmod 600"):
        load_box(path)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ('"sbi"', '"sartorius"', "family: 'sartorius' is not known; use sics"),
        ("9600", "96", "baud: 96 is not from 300"),
        ("bits = 8", "bits = 9", "one of 7, 8"),
        ('unit = "g"', 'unit = "pcs"', "not a unit of mass"),
        ("429.87", "4300", "reference_ohm"),
        ("[display]", "[dispaly]", "did you mean display"),
        ("[pt100]\n", "", "balance: unknown key 'reference_ohm'"),
        ('"pico_w"', '"pico"', "no Wi-Fi"),
        ('"pico_w"', '"esp32"', "no effect on an ESP32"),
        ('"pico_w"', '"pico_w"\nbox = "Bench 1"', "cannot name a box"),
        ('"pico_w"', '"pico_w"\nbox = "imported"', "cannot name a box"),
        ('"Prüflabor"', '"' + "ü" * 17 + '"', "1 to 32 bytes"),
        ("[wifi]", '[wifi]\npassword = "short"', "at least 8"),
        ("[wifi]", "[wifi]\npassword = 12_345_678", "double quotes"),
        ('"127.0.0.1"', '"mqtt://127.0.0.1:1883"', "no scheme or port"),
        ('username = "bench-1"', 'password = "secret"', "needs a username"),
        ("[broker]", "[broker]\ntls = true", "go together"),
        ("[broker]", "[broker]\ntls = yes", "true or false"),
        ("[broker]", '[broker]\nca = "ca.pem"', "there is no file"),
        ("[broker]", '[broker]\nca = "settings.json"', "must end in .pem"),
    ],
)
def test_a_mistake_is_named(path, retype, old, new, message):
    retype(path, old, new)
    with pytest.raises(BadInput, match=f"bench-1.toml: .*{message}"):
        load_box(path)


def test_a_name_is_never_a_path(tmp_path):
    with pytest.raises(BadInput, match="cannot name a box"):
        box_path(tmp_path, "../lab")
