"""GPIO and bus numbers of each board. A test checks hardware/ against these tables."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravifw.shapes.ports import Pins

# All four Picos share a pinout; the radio's GP23, 24, 25 and 29 are left alone. Every input is
# driven or pulled up, so the leakage that defeats an RP2350's pull-downs (erratum E9) is harmless.
PICO: "Pins" = {
    "counter": "pio",
    "uart": 0, "tx": 0, "rx": 1,
    "i2c": 0, "sda": 4, "scl": 5, "air_ok": 6,
    "spi": 0, "miso": 16, "cs": 17, "sck": 18, "mosi": 19,
    "up": 10, "down": 11, "ok": 12, "back": 13, "foot": 14,
    "pulse": 15, "gate": 9, "valve": 22,
}  # fmt: skip

# No strapping pin (0, 2, 5, 12, 15), flash pin (6 to 11) or WROVER memory pin (16, 17) is used.
# GPIO 34 to 39 have no pull-up, so they take only driven signals.
ESP32: "Pins" = {
    "counter": "pcnt",
    "uart": 2, "tx": 13, "rx": 35,
    "i2c": 0, "sda": 21, "scl": 22,
    "spi": 2, "miso": 19, "cs": 4, "sck": 18, "mosi": 23,
    "up": 32, "down": 33, "ok": 25, "back": 26, "foot": 27,
    "pulse": 34,
}  # fmt: skip

# No strapping pin (0, 3, 45, 46), USB pin (19, 20), flash or memory pin (26 to 37), console pin
# (43, 44) or DevKitC-1's LED (38, 48) is used. GPIO 22 to 25 do not exist.
ESP32S3: "Pins" = {
    "counter": "pcnt",
    "uart": 1, "tx": 17, "rx": 18,
    "i2c": 0, "sda": 8, "scl": 9,
    "spi": 1, "miso": 13, "cs": 10, "sck": 12, "mosi": 11,
    "up": 4, "down": 5, "ok": 6, "back": 7, "foot": 15,
    "pulse": 16,
}  # fmt: skip

BOARDS = {
    "pico_w": PICO,
    "pico": PICO,
    "pico2_w": PICO,
    "pico2": PICO,
    "esp32": ESP32,
    "esp32s3": ESP32S3,
}
