"""Each driver against its chip's model and the datasheets' check values."""

import struct
from datetime import UTC, datetime

import pytest

from gravifw.boards import Hardware
from gravifw.boards.pins import BOARDS
from gravifw.drivers import bme280
from gravifw.drivers.max31865 import millidegrees
from gravifw.errors import Fault
from gravifw.ui.panel import Panel
from tests.support.micropython import run_micropython
from tests.support.rig import Wired

# The BMP280 datasheet's worked example.
TRIM = 27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000
STEP_K = 0.034
PAGES = [bytes((page * 31 + column) % 256 for column in range(128)) for page in range(8)]


def water(wired):
    return float(wired.finish(wired.hw.thermometer.read()))


def air(wired):
    return {key: float(value) for key, value in wired.finish(wired.hw.air.read()).items()}


def draw(wired):
    wired.hw.display.start()
    for page, data in enumerate(PAGES):
        wired.hw.display.write_page(page, data)
    return wired.rig.display.frame()


def keys(wired, polls):
    pressed = []
    for _ in range(polls):
        wired.ms += 20
        pressed.append(wired.hw.keys.poll())
    return [key for key in pressed if key]


def unix(*fields):
    return int(datetime(*fields, tzinfo=UTC).timestamp())


@pytest.mark.parametrize("board", BOARDS)
def test_every_part_works_on_every_board(board):
    wired = Wired(board=board)
    wired.hw.pulses.start()
    wired.rig.pulses.add(3)
    wired.rig.keys.press("foot")
    assert wired.hw.rtc.read() == unix(2026, 1, 1, 10)
    assert water(wired) == pytest.approx(20, abs=STEP_K)
    assert air(wired)["pressure_hpa"] == pytest.approx(1013.25, abs=0.02)
    assert draw(wired) == b"".join(PAGES)
    assert keys(wired, 3) == ["foot"]
    assert wired.poll(1000)[-1].grams == "0.0000"
    assert wired.hw.pulses.count() == 3


def test_an_unknown_board_is_refused():
    wired = Wired()
    with pytest.raises(Fault, match="Unknown board"):
        Hardware(wired.rig.machine, wired, {"board": "uno"})


def test_the_drivers_give_the_same_digits_on_micropython(capsys):
    script = """
from tests.support.rig import Wired
w = Wired()
for temp_c in (-5.0, 21.37, 84.0):
    w.rig.pt100.temp_c = w.rig.air.temp_c = temp_c
    print(w.finish(w.hw.thermometer.read()), sorted(w.finish(w.hw.air.read()).items()))
w.hw.rtc.set(4102444799)
w.hw.pulses.start()
w.rig.pulses.add(2**31)
print(w.hw.rtc.read(), w.hw.pulses.count())
"""
    exec(script, {})
    assert run_micropython("-c", script) == capsys.readouterr().out


class TestThermometer:
    @pytest.mark.parametrize("code, temp_c", [(8192, 0), (8830, 20), (11346, 100)])
    def test_published_codes_at_400_ohm(self, code, temp_c):
        assert millidegrees(code, 400_000) / 1000 == pytest.approx(temp_c, abs=STEP_K / 2)

    def test_every_code_solves_the_iec_60751_equation(self):
        a, b = 3.9083e-3, -5.775e-7
        for code in range(7023, 11989):
            exact = (-a + (a * a - 4 * b * (1 - code * 4.3 / 32768)) ** 0.5) / (2 * b)
            assert abs(millidegrees(code, 430_000) - exact * 1000) < 0.51

    @pytest.mark.parametrize("ohm", [400, 430, "429.87"])
    @pytest.mark.parametrize("temp_c", [-19, 0, 4, 23.456, 90, 149])
    def test_reads_the_probe_within_half_a_step(self, ohm, temp_c):
        wired = Wired(pt100={"reference_ohm": ohm})
        wired.rig.pt100.reference_ohm, wired.rig.pt100.temp_c = float(ohm), temp_c
        assert water(wired) == pytest.approx(temp_c, abs=0.02)

    @pytest.mark.parametrize(
        "settings, register", [({}, 0x01), ({"wires": 3}, 0x11), ({"mains_hz": 60}, 0x00)]
    )
    def test_wiring_and_mains_bits_with_the_bias_left_off(self, settings, register):
        wired = Wired(pt100=settings)
        water(wired)
        assert wired.rig.pt100.registers[0] == register and wired.ms <= 100

    @pytest.mark.parametrize(
        "attribute, value, message",
        [
            ("fault", "open", "PT100 open"),
            ("fault", "short", "PT100 shorted"),
            ("fault", "lead", "PT100 open"),
            ("temp_c", 160, "PT100 open"),
            ("temp_c", -30, "PT100 shorted"),
            ("present", False, "MAX31865.*not found"),
        ],
    )
    def test_a_fault_is_named_and_clears(self, attribute, value, message):
        wired = Wired()
        sound = getattr(wired.rig.pt100, attribute)
        setattr(wired.rig.pt100, attribute, value)
        with pytest.raises(Fault, match=message):
            water(wired)
        assert not wired.rig.pt100.registers[0] & 0x80
        setattr(wired.rig.pt100, attribute, sound)
        assert water(wired) == pytest.approx(20, abs=STEP_K)

    @pytest.mark.parametrize("bits, message", [(0x04, "voltage"), (0x08, "lead"), (0x20, "open")])
    def test_each_wiring_bit_of_the_fault_register(self, bits, message):
        wired = Wired()
        reading = wired.hw.thermometer.read()
        reading.send(None)
        wired.rig.pt100.registers[7] |= bits
        with pytest.raises(Fault, match=message):
            wired.finish(reading)

    def test_a_data_line_stuck_low_is_a_missing_board(self):
        wired = Wired()
        wired.rig.pt100.transfer = lambda byte: 0
        with pytest.raises(Fault, match="not found"):
            water(wired)

    def test_a_restart_during_the_conversion_gives_no_temperature(self):
        wired = Wired()
        reading = wired.hw.thermometer.read()
        reading.send(None)
        wired.rig.pt100.power_on()
        with pytest.raises(Fault):
            wired.finish(reading)

    def test_a_second_reader_waits_its_turn(self):
        wired = Wired()
        first, second = wired.hw.thermometer.read(), wired.hw.thermometer.read()
        first.send(None)
        second.send(None)
        assert wired.finish(first) == wired.finish(second)


class TestAirSensor:
    def test_the_datasheets_example(self):
        fine = bme280.fine_temperature(519888, TRIM)
        assert fine == 128422
        assert bme280.pressure(415148, fine, TRIM) / 256 == pytest.approx(100653.25, abs=0.01)

    @pytest.mark.parametrize("truth", [(20, 1013.25, 50), (-10, 700, 5), (40, 1090, 95)])
    @pytest.mark.parametrize("address", [0x76, 0x77])
    def test_agrees_with_the_floating_point_formulas(self, truth, address):
        wired = Wired()
        chip = wired.rig.air
        chip.temp_c, chip.pressure_hpa, chip.humidity_pct = truth
        chip.address = address
        found = air(wired)
        assert found["air_temp_c"] == pytest.approx(truth[0], abs=0.011)
        assert found["pressure_hpa"] == pytest.approx(truth[1], abs=0.02)
        assert found["humidity_pct"] == pytest.approx(truth[2], abs=0.06)

    def test_negative_twelve_bit_humidity_trim(self):
        h4, h5, t = -100, -50, 128422 - 76800
        block = struct.pack("<hBbBbb", 362, 0, h4 >> 4, h4 & 15 | (h5 & 15) << 4, h5 >> 4, 30)
        expected = (2000 - (h4 * 64 + h5 / 16384 * t)) * 362 / 65536 * (1 + 30 / 2**26 * t)
        assert bme280.humidity(2000, 128422, 0, block) / 1024 == pytest.approx(expected, abs=0.02)

    def test_a_bmp280_has_no_humidity(self):
        wired = Wired()
        wired.rig.air.bmp280 = True
        assert air(wired) == pytest.approx({"air_temp_c": 20, "pressure_hpa": 1013.25}, abs=0.02)

    def test_a_missing_sensor_is_named_and_may_come_back(self):
        wired = Wired()
        wired.rig.air.present = False
        with pytest.raises(Fault, match="BME280.*not found"):
            air(wired)
        wired.rig.air.present = True
        assert air(wired)["air_temp_c"] == 20

    def test_sda_shorted_to_scl_in_the_pod_leaves_the_display_and_the_clock(self):
        wired = Wired()
        for _ in ("from power-on", "in use"):
            wired.rig.air_sda_on_scl = True
            if not wired.ms:
                assert wired.hw.rtc.read() == unix(2026, 1, 1, 10)
            with pytest.raises(Fault, match="BME280.*not found"):
                air(wired)
            assert draw(wired) == b"".join(PAGES)
            assert wired.hw.rtc.read() == unix(2026, 1, 1, 10)
            wired.rig.air_sda_on_scl = False
            assert air(wired)["air_temp_c"] == 20

    def test_another_chip_at_the_address_is_refused(self):
        wired = Wired()
        wired.rig.air.refresh = lambda: wired.rig.air.registers.__setitem__(0xD0, 0x61)
        with pytest.raises(Fault, match="not a BME280"):
            air(wired)

    def test_a_restart_while_measuring_gives_no_values(self):
        wired = Wired()
        air(wired)
        reading = wired.hw.air.read()
        reading.send(None)
        wired.rig.air.power_on()
        with pytest.raises(Fault, match="restarted"):
            wired.finish(reading)

    def test_a_measurement_that_never_ends(self):
        wired = Wired()
        wired.rig.air._now_ms = lambda: 0
        with pytest.raises(Fault, match="does not finish"):
            air(wired)

    @pytest.mark.parametrize("byte", [0x00, 0xFF])
    def test_a_blank_trim_gives_no_values(self, byte):
        wired = Wired()
        wired.rig.air.registers[0x88:0xA2] = bytes([byte]) * 26
        with pytest.raises(Fault, match="impossible"):
            air(wired)


class TestRealTimeClock:
    @pytest.mark.parametrize(
        "fields", [(2000, 1, 1), (2028, 2, 28, 23, 59, 59), (2038, 1, 19, 3, 14, 7), (2099, 12, 30)]
    )
    def test_keeps_the_time_that_was_set(self, fields):
        wired = Wired()
        wired.hw.rtc.set(unix(*fields))
        wired.ms += 86_400_000
        assert wired.hw.rtc.read() == unix(*fields) + 86400

    def test_writes_bcd_and_leaves_the_oscillator_on(self):
        wired = Wired()
        wired.hw.rtc.set(unix(2031, 12, 25, 23, 59, 48))
        registers = wired.rig.rtc.registers
        assert registers[:7].hex(" ") == "48 59 23 04 25 12 31" and not registers[0x0E] & 0x80

    @pytest.mark.parametrize(
        "registers, fields",
        [
            ("00 30 52 01 01 03 27", (2027, 3, 1, 0, 30)),
            ("00 30 72 01 01 03 27", (2027, 3, 1, 12, 30)),
            ("00 30 71 01 01 03 27", (2027, 3, 1, 23, 30)),
            ("00 00 00 01 01 81 00", (2100, 1, 1)),
            ("00 00 00 01 30 02 27", None),
            ("0a 00 00 01 01 01 27", None),
            ("00 00 25 01 01 01 27", None),
            ("00 00 00 00 00 00 00", None),
        ],
    )
    def test_twelve_hour_mode_the_century_and_impossible_dates(self, registers, fields):
        wired = Wired()
        wired.rig.rtc.refresh = lambda: None
        wired.rig.rtc.registers[:7] = bytes.fromhex(registers)
        assert wired.hw.rtc.read() == (fields and unix(*fields))

    def test_a_stopped_clock_is_distrusted_until_it_is_set(self):
        wired = Wired()
        wired.rig.rtc.stopped = True
        assert wired.hw.rtc.read() is None
        with pytest.raises(Fault, match="2000 to 2099"):
            wired.hw.rtc.set(0)
        assert wired.hw.rtc.read() is None
        wired.hw.rtc.set(unix(2030, 1, 1))
        assert wired.hw.rtc.read() == unix(2030, 1, 1)

    def test_a_missing_clock_is_named(self):
        wired = Wired()
        wired.rig.rtc.present = False
        with pytest.raises(Fault, match="DS3231.*not found"):
            wired.hw.rtc.read()


class TestDisplay:
    def test_an_sh1106_needs_its_own_setting(self):
        for setting, whole in (("sh1106", True), ("ssd1306", False)):
            wired = Wired(display={"controller": setting})
            wired.rig.display.controller = "sh1106"
            assert (draw(wired) == b"".join(PAGES)) == whole

    def test_starting_again_keeps_the_picture(self):
        wired = Wired()
        picture = draw(wired)
        wired.hw.display.start()
        assert wired.rig.display.frame() == picture

    def test_a_module_at_the_other_address(self):
        wired = Wired()
        wired.rig.display.address = 0x3D
        assert draw(wired) == b"".join(PAGES)

    def test_a_missing_display_is_named_and_may_come_back(self):
        wired = Wired()
        wired.rig.display.present = False
        with pytest.raises(Fault, match="Display not found"):
            draw(wired)
        wired.rig.display.present = True
        assert draw(wired) == b"".join(PAGES)


class TestKeys:
    @pytest.mark.parametrize("name", ["up", "down", "ok", "back", "foot"])
    def test_a_bouncing_press_counts_once(self, name):
        wired, pressed = Wired(), []
        for level in "10111011010000":
            (wired.rig.keys.press if level == "1" else wired.rig.keys.release)(name)
            pressed += keys(wired, 1)
        assert pressed == [name] and wired.hw.keys.held() == []

    def test_a_press_is_pending_until_it_is_confirmed(self):
        wired, pending = Wired(), []
        for move in (wired.rig.keys.press, wired.rig.keys.release):
            move("ok")
            for _ in range(2):
                keys(wired, 1)
                pending.append(wired.hw.keys.press_pending)
        assert pending == [True, False, False, False]

    def test_a_key_let_go_during_long_work_counts_again_after_one_beat(self):
        wired = Wired()
        panel = Panel(wired.rig.machine, wired.hw, wired)
        wired.rig.keys.press("ok")
        assert wired.finish(panel.key()) == "ok"
        wired.rig.keys.release("ok")
        wired.ms += 200
        assert wired.finish(panel.tick()) is None
        wired.rig.keys.press("ok")
        assert wired.finish(panel.key(100)) == "ok"

    def test_only_up_and_down_repeat(self):
        for name, presses in (("up", 5), ("down", 5), ("ok", 1), ("foot", 1)):
            wired = Wired()
            wired.rig.keys.press(name)
            assert keys(wired, 50) == [name] * presses

    def test_two_keys_at_once_both_count(self):
        wired = Wired()
        wired.rig.keys.press("ok")
        wired.rig.keys.press("back")
        assert keys(wired, 5) == wired.hw.keys.held() == ["ok", "back"]

    def test_a_key_stuck_at_power_on_is_no_press(self):
        wired = Wired()
        wired.rig.keys.press("foot")
        wired.hw = Hardware(wired.rig.machine, wired, {})
        assert keys(wired, 50) == [] and wired.hw.keys.held() == ["foot"]


class TestPulses:
    @pytest.mark.parametrize("board", ["pico", "esp32"])
    def test_counts_from_each_start_and_through_the_wrap(self, board):
        wired = Wired(board=board)
        with pytest.raises(Fault, match="not started"):
            wired.hw.pulses.count()
        for count in (2**32 - 5, 0, 10):
            wired.hw.pulses.start()
            wired.rig.pulses.add(count)
            assert wired.hw.pulses.count() == count

    def test_the_debounce_time_reaches_the_state_machine(self):
        wired = Wired(pulses={"debounce_ms": 12})
        wired.hw.pulses.start()
        assert wired.rig.machine.rp2.machines[0].debounce_samples == 120

    def test_an_esp32_without_a_counter_says_what_it_needs(self):
        wired = Wired(board="esp32")
        del wired.rig.machine.Counter
        with pytest.raises(Fault, match="1.26"):
            wired.hw.pulses.start()


def test_a_balance_is_not_called_silent_for_the_time_that_the_box_was_busy():
    wired = Wired()
    wired.poll(1000)
    wired.ms += 40_000
    wired.hw.balance.poll()
    assert wired.hw.balance.problem is None
    wired.rig.balance.silent = True
    wired.poll(31_000)
    assert "silent" in wired.hw.balance.problem


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_a_balance_with_parity_after_eight_bits_is_read(board):
    wired = Wired(board=board, balance={"parity": "odd"})
    wired.rig.balance.line = 9600, 8, "odd", 1
    assert wired.poll(2000)


def test_the_valve_is_open_for_a_second_from_each_renewal_or_until_it_is_dropped():
    wired = Wired()
    valve, seen = wired.hw.valve, [wired.rig.valve.is_open]
    for act, wait_ms in ((valve.renew, 900), (valve.renew, 900), (int, 200), (valve.renew, 0)):
        act()
        wired.ms += wait_ms
        seen.append(wired.rig.valve.is_open)
    wired.hw.valve.drop()
    assert [*seen, wired.rig.valve.is_open] == [False, True, True, False, True, False]


@pytest.mark.parametrize("board", ["esp32", "esp32s3"])
def test_an_esp32_refuses_a_valve(board):
    with pytest.raises(Fault, match="needs a Pico"):
        Wired(board=board).hw.valve.renew()
