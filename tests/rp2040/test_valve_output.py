"""The valve's driver alone, on the emulated PIO: whatever stops the program, the pin drops."""

from itertools import pairwise

import pytest
from rp2040py.gpio_pin import GPIOPinState

from gravibox.simulator.bench.machine import Rig
from tests.rp2040.emulator import Pico
from tests.rp2040.wiring import Wiring

OPEN = """
import machine, time
from gravifw.boards.pins import PICO
from gravifw.drivers.valve import Valve
valve = Valve(machine, PICO)
def keep(times):
    for _ in range(times):
        time.sleep_ms(100)
        valve.renew()
"""


class Board:
    def __init__(self, uf2):
        self.pico = pico = Pico(uf2).load()
        self.rig = Rig(pico.now_ms)
        Wiring(pico, self.rig)
        pico.run(OPEN)

    def levels_us(self, code):
        """Run `code`, and return how long the pin was high, then low, then high..."""
        pico, edges_us = self.pico, []

        def look():
            if (pico.mcu.gpio[22].value == GPIOPinState.HIGH) != len(edges_us) % 2:
                edges_us.append(pico.clock.nanos / 1000)

        pico.every(0.002, look)
        pico.run(code)
        return [after - before for before, after in pairwise(edges_us)]

    def ms_to_shut(self):
        assert self.rig.valve.is_open
        began_ms = self.pico.now_ms()
        self.pico.run_until(lambda: not self.rig.valve.is_open, 2, "shut valve")
        taken_ms = self.pico.now_ms() - began_ms
        self.stays(False, 1500)
        return taken_ms

    def stays(self, is_open, time_ms):
        end_ms = self.pico.now_ms() + time_ms
        while self.pico.now_ms() < end_ms:
            assert self.rig.valve.is_open == is_open
            self.pico.step()


@pytest.fixture
def board(uf2):
    return Board(uf2)


def test_it_is_low_until_renewed_and_drops_a_second_after_the_last_renewal(board):
    board.stays(False, 200)
    board.pico.run("valve.renew()")
    board.pico.start("keep(20)")
    board.pico.run_for(0.02)
    board.stays(True, 2000)
    assert board.ms_to_shut() == pytest.approx(1000, abs=100)


def test_a_renewal_leaves_a_notch_for_the_drivers_timer_and_a_drop_is_at_once(board):
    code = "for _ in 1, 2: valve.renew(); time.sleep_ms(5)\nvalve.drop(); time.sleep_ms(5)"
    first_us, notch_us, second_us = board.levels_us(code)
    assert 2 < notch_us < 100
    assert [first_us, second_us] == pytest.approx([5000, 5000], abs=300)


@pytest.mark.parametrize(
    ("code", "typed", "printed"),
    [
        ("keep(99)", b"\x03", b"KeyboardInterrupt"),
        ("keep(3); 1 // 0", b"", b"ZeroDivisionError"),
        ("keep(3); machine.disable_irq()\nwhile True: pass", b"", b""),
        ("keep(3); machine.soft_reset()", b"", b"soft reboot"),
        ("keep(3)", b"\x04", b"soft reboot"),  # as mpremote does it, so that main.py does not run
        ("keep(3); machine.reset()", b"", b""),
    ],
    ids=["Ctrl-C", "crash", "hang", "soft reset", "Ctrl-D", "restart"],
)
def test_it_drops_when_the_program_stops(board, code, typed, printed):
    board.pico.start(code)
    board.pico.run_for(0.25)
    board.pico.send(typed)
    assert board.ms_to_shut() < 1200
    assert printed in board.pico.output


def test_it_works_beside_the_three_counters_and_again_after_a_soft_reset(board):
    pico, rig = board.pico, board.rig
    pico.run("""
from gravifw.drivers.pulses import Pulses
valve.renew()
pulses = Pulses(machine, PICO, {})
pulses.start()
gate = pulses.gate()
""")
    rig.pulses.divert(True)
    rig.pulses.add(5)
    pico.run("keep(3)")
    rig.pulses.divert(False)
    assert board.ms_to_shut() == pytest.approx(1000, abs=100)
    assert pico.run("print(pulses.count(), gate.totals()[0])").split() == ["5", "5"]
    pico.send(b"\x04")
    pico.run_for(0.5)
    pico.output.clear()
    pico.run("import loader; loader.mount('/modules.bin')" + OPEN + "keep(1)")
    assert board.ms_to_shut() == pytest.approx(1000, abs=100)
