"""Eight data bits with parity, sent bit by bit to the emulated PIO and whole to the UART."""

import pytest

from tests.rp2040.box import brisk
from tests.rp2040.emulator import Pico

BAUD = 2400
LISTEN = """
import asyncio, machine, time
from gravifw.boards.pins import PICO
from gravifw.clock import Clock
from gravifw.drivers.balance import Balance
settings = dict(family="sics", mode="print", baud=%d, parity=%r)
balance = Balance(machine, PICO, Clock(time.ticks_ms, asyncio.sleep_ms), settings)
def listen():
    for poll in range(30):
        began_ms = time.ticks_ms()
        while time.ticks_ms() - began_ms < 20:
            if poll > 8:  # the emulator's PIO keeps time only while the processor is awake
                time.sleep_ms(1)
        balance.poll()
    print(balance.reading and balance.reading.text.split()[2])
    balance.discard()
"""


@pytest.mark.parametrize("parity", ["even", "odd"])
def test_a_line_with_one_damaged_bit_is_no_weight(uf2, parity):
    pico = Pico(uf2).load()
    rx, uart = pico.mcu.gpio[1], pico.mcu.uart[0]
    rx.set_input_value(True)
    pico.run(LISTEN % (BAUD, parity) + "time.sleep_ms(100); balance.poll()")

    def send(sent, arriving):
        for byte, damaged in zip(sent, arriving, strict=True):
            check = (byte.bit_count() + (parity == "odd")) % 2
            for place, level in enumerate([0, *(damaged >> bit & 1 for bit in range(8)), check, 1]):
                rx.set_input_value(bool(level))
                yield True
                if place == 10:
                    uart.feed_byte(damaged)
                yield True

    def heard(arriving):
        steps = send(b"S S   100.0000 g\r\n", arriving)
        half_bit_ns = 1e9 / BAUD / 2
        alarm = pico.clock.create_alarm(lambda: next(steps, False) and alarm.schedule(half_bit_ns))
        alarm.schedule(50e6)
        return pico.run("listen()").strip()

    assert heard(b"S S   100.0000 g\r\n") == "100.0000"
    assert heard(b"S S   100.8000 g\r\n") == "None"
    assert heard(b"S S   100.0000 g\r\n") == "100.0000"


def test_an_installed_box_weighs_on_such_a_line(switch_on):
    scenario = brisk("contained", repeats=2)
    scenario["settings"] = {"balance": {"family": "sics", "parity": "even"}}
    box = switch_on(scenario)
    box.bench.suit_settings()
    box.finish()
    assert not box.pico.mcu.pio[1].stopped
