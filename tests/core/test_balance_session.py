"""The session, through the box's own driver, against the bench's balance."""

from gravicore.balance import port_settings
from gravicore.balance.diagnosis import matching_families
from gravicore.balance.families import FAMILIES as ALL_FAMILIES
from gravicore.balance.families import line_settings
from gravicore.balance.session import Session
from gravicore.errors import InputError
from tests.support.portable import raises
from tests.support.rig import Wired
from tests.support.seeded import Seeded

FAMILIES = [name for name in ALL_FAMILIES if ALL_FAMILIES[name][3]]  # those that can be polled


def _stable(readings):
    return {reading.grams for reading in readings if reading.stable}


def _printed(wired):
    wired.rig.balance.press_print()
    return wired.poll(1000)


def _problem(wired, ms=8000):
    assert not _stable(wired.poll(ms))
    problem = wired.hw.balance.problem
    assert problem and len(problem) <= 60, problem
    return problem


def test_factory_lines_and_overrides():
    assert line_settings({"family": "sbi"}) == (1200, 7, "odd", 1)
    assert line_settings({"family": "sbi", "baud": 9600, "bits": 8}) == (9600, 8, "odd", 1)
    assert port_settings((2400, 7, "even", 1)) == (2400, 8, "none", 1)
    assert port_settings((2400, 7, "none", 2)) == (2400, 8, "none", 1)
    assert port_settings((9600, 8, "odd", 1)) == (9600, 8, "odd", 1)
    raises(InputError, "parity", line_settings, {"parity": "mark"})
    raises(InputError, "mode", Session, {"mode": "push"}, 0)


def test_every_family_polled_and_streaming():
    for family in FAMILIES:
        for mode in ("poll", "stream"):
            wired = Wired(family, mode)
            wired.poll(3000)
            for load_g, shown in ((123.4567, "123.4567"), (-0.0137, "-0.0137")):
                wired.rig.balance.load_g = load_g
                wired.hw.balance.discard()
                readings = wired.poll(5000)
                assert _stable(readings) == {shown}, (family, mode, _stable(readings))
                assert not readings[0].stable and readings[-1].step_g == "0.0001"
                assert wired.hw.balance.problem is None


def test_every_family_on_its_print_key():
    for family in FAMILIES:
        wired = Wired(family, "print")
        wired.rig.balance.load_g = 50.0
        assert wired.poll(10000) == [] and wired.hw.balance.problem is None
        readings = _printed(wired)
        if family in ("shimadzu", "mettler-legacy"):  # their printouts say nothing of stability
            assert not _stable(readings) and "print again" in wired.hw.balance.problem
            readings = _printed(wired)
        assert _stable(readings) == {"50.0000"}, family
        wired.rig.balance.load_g = 60.0
        wired.poll(200)
        assert not _stable(_printed(wired)) and "print again" in wired.hw.balance.problem


def test_a_printout_that_a_flash_write_cuts_is_asked_for_again():
    session, line = Session({"family": "sics", "mode": "print"}, 0), b"S S    50.0000 g\r\n"
    session.forget(1000, line[:5])
    session.step(1020, line[5:])
    session.step(2000)
    assert (session.reading, session.problem) == (None, "Printout missed: print again")
    session.step(3000, line)
    session.step(4000)
    assert (session.reading.grams, session.problem) == ("50.0000", None)


def test_nothing_is_sent_unless_polling():
    for family in FAMILIES:
        for mode in ("stream", "print"):
            session = Session({"family": family, "mode": mode}, 0)
            assert not any(session.step(ms, b"ES\r\n" * (ms % 3)) for ms in range(0, 9000, 100))


def test_nothing_is_sent_until_the_family_is_named():
    session = Session({"mode": "poll"}, 0)
    assert not any(session.step(ms) for ms in range(0, 9000, 100))
    assert "No balance family" in session.problem


def test_other_line_settings():
    for family, line in (
        ("sbi", (9600, 8, "odd", 1)),
        ("ohaus", (2400, 7, "none", 2)),
        ("mettler-legacy", (2400, 7, "even", 2)),
        ("sics", (300, 8, "none", 1)),
        ("and", (38400, 8, "none", 1)),
    ):
        wired = Wired(family, balance=dict(zip(("baud", "bits", "parity", "stop"), line)))
        wired.rig.balance.line, wired.rig.balance.load_g = line, 2.5
        assert _stable(wired.poll(6000)) == {"2.5000"}, line


def test_a_model_that_knows_only_the_second_request():
    wired = Wired("ohaus")
    wired.rig.balance.commands = ("P",)
    assert _stable(wired.poll(4000)) == {"0.0000"} and wired.rig.balance.refused == 1


def test_units_other_than_grams():
    for unit, resolution_g, shown in (("kg", 0.1, "12.4"), ("mg", 0.0001, "12.4000")):
        for family in FAMILIES:
            wired = Wired(family)
            balance = wired.rig.balance
            balance.unit, balance.resolution_g, balance.load_g = unit, resolution_g, 12.4
            assert _stable(wired.poll(9000)) == {shown}, (family, unit)


def test_a_stale_reply_is_not_the_new_weight():
    for reply_ms in (10, 400, 1200, 1700, 2500):
        for phase_ms in range(0, 3000, 260):
            wired = Wired()
            wired.rig.balance.reply_ms = reply_ms
            wired.poll(6000 + phase_ms)
            wired.rig.balance.load_g = 7.0
            wired.hw.balance.discard()
            assert _stable(wired.poll(15000)) == {"7.0000"}, (reply_ms, phase_ms)


def test_lines_left_unread_are_dropped():
    wired = Wired(mode="stream")
    wired.poll(1000)
    wired.ms += 1500
    wired.rig.balance.load_g = 7.0
    assert _stable(wired.poll(3000)) == {"7.0000"}


def test_a_reading_expires_when_the_balance_stops():
    wired = Wired()
    wired.poll(1000)
    wired.rig.balance.silent = True
    wired.poll(1600)
    assert wired.hw.balance.reading is None


def test_stability_is_judged_where_the_frame_does_not_say():
    wired = Wired("shimadzu")
    wired.rig.balance.drift_g_s = 0.0005
    assert not _stable(wired.poll(10000))
    wired.rig.balance.drift_g_s, wired.rig.balance.noise_g = 0, 0.00003
    assert not _stable(wired.poll(700)) and _stable(wired.poll(3000))


def test_an_unstable_balance_gives_no_stable_reading():
    for family in FAMILIES:
        wired = Wired(family)
        wired.rig.balance.unstable = True
        readings = wired.poll(12000)
        assert readings and not _stable(readings), family


def test_lost_bytes_never_give_another_stable_weight():
    random = Seeded(1)
    for family in sorted(FAMILIES):
        balance = Wired(family, "print").rig.balance
        balance.settle_s, balance.load_g = 0, -123.4567
        balance.press_print()
        line = balance._queue[0][1]
        session, stable = Session({"family": family, "mode": "stream"}, 0), set()
        for now_ms in range(200, 120000, 200):
            at = random.below(len(line))
            damaged = line[:at] + line[at + 1 + random.below(8) :]
            session.step(now_ms, line if random.below(4) else damaged)
            stable |= _stable([session.reading] if session.reading else [])
        assert stable == {"-123.4567"}, (family, stable)


def test_a_flash_erase_in_mid_stream():
    for family in FAMILIES:
        wired = Wired(family, "stream")
        wired.rig.balance.load_g, readings = -123.4567, []
        for erase_ms in range(45, 700, 65):
            readings += wired.poll(2600)
            wired.ms += erase_ms
            wired.rig.uart.overrun()
            wired.hw.balance.discard()
        assert _stable(readings) == {"-123.4567"}, family


def test_the_tail_of_a_tare_line_is_not_a_weight():
    session = Session({"family": "sbi", "mode": "print"}, 0)
    session.step(1000, b"T     ")
    session.forget(1010)
    session.step(1020, b"+    31.20 g  \r\n")
    session.step(2000)
    assert session.reading is None


def test_a_printout_gives_its_net_weight():
    lines = b"SerNo.    0027403918", b"N     +    68.80 g  ", b"T     +    31.20 g  "
    session = Session({"family": "sbi", "mode": "print"}, 0)
    session.step(500)
    session.step(1000, b"\r\n".join(lines + (b"G#    +   100.00 g  ", b"")))
    assert session.reading is None
    session.step(2000)
    assert (session.reading.grams, session.reading.stable) == ("68.80", True)


def test_an_overload_is_named_and_clears():
    for family in FAMILIES:
        wired = Wired(family)
        wired.rig.balance.capacity_g, wired.rig.balance.settle_s = 220, 0
        wired.rig.balance.load_g = 300.0
        assert _problem(wired) == "Balance overload" and wired.hw.balance.reading is None
        wired.rig.balance.load_g = 200.0
        assert _stable(wired.poll(4000)) == {"200.0000"} and wired.hw.balance.problem is None


def test_an_adjustment_in_mid_run_withdraws_the_reading():
    session = Session({"family": "sbi", "mode": "stream"}, 0)
    session.step(500)
    session.step(600, b"+   472.18 g  \r\n" * 3)
    assert session.reading.stable
    session.step(800, b"Stat     Cal.Int.   \r\n")
    assert (session.reading, session.problem) == (None, "Balance busy")


def test_a_dead_line_is_diagnosed_and_recovers():
    for mode in ("poll", "stream"):
        wired = Wired(mode=mode)
        wired.rig.balance.silent = True
        assert "silent" in _problem(wired)
        wired.rig.balance.silent = False
        assert _stable(wired.poll(3000)) and wired.hw.balance.problem is None


def test_a_wrong_baud_is_diagnosed():
    for family in FAMILIES:
        for baud in (1200, 2400, 4800, 9600, 19200):
            wired = Wired(family, "stream")
            if baud != wired.rig.balance.line[0]:
                wired.rig.balance.line = (baud,) + wired.rig.balance.line[1:]
                assert "baud" in _problem(wired, 4000), (family, baud, wired.hw.balance.problem)


def test_a_wrong_parity_is_diagnosed():
    wired = Wired()
    wired.rig.balance.line = (9600, 7, "even", 1)
    assert _problem(wired) == "Balance sends 7E1: set bits and parity to match"


def test_a_wrong_family_is_diagnosed():
    for mode in ("stream", "print"):
        wired = Wired("sics", mode)
        wired.rig.balance.family = "radwag"
        wired.poll(500)
        wired.rig.balance.press_print()
        assert "Wrong balance family? Reads as " in _problem(wired)


def test_a_stream_is_diagnosed_in_print_mode():
    wired = Wired("sics", "print")
    wired.rig.balance.mode = "stream"
    assert "set mode to stream" in _problem(wired, 10000)


def test_an_echo_is_diagnosed():
    for family in FAMILIES:
        session, echo = Session({"family": family}, 0), b""
        for now_ms in range(0, 8000, 20):
            echo = session.step(now_ms, echo)
        # To a legacy Mettler's request, that same line is a true reply.
        cause = "busy" if family == "mettler-legacy" else "TxD and RxD are joined"
        assert cause in session.problem, (family, session.problem)


def test_a_printout_of_unusual_width_must_be_repeated():
    wired = Wired("ohaus", "print")
    wired.poll(500)
    wired.rig.balance.send(b"   12.34 g\r\n")
    assert "unusual width: print again" in _problem(wired, 1000)
    wired.rig.balance.send(b"   12.34 g\r\n")
    assert _stable(wired.poll(1000)) == {"12.34"}


def test_other_faults_of_the_line_are_named():
    for data, cause in (
        (b"\0\0\0", "held low"),
        (b"S S     253.41 g", "no line end"),
        (b"S S        125 PCS\r\n", "unit PCS is not a known mass"),
        (b'I4 A "0123456789"\r\n', "sends no weight: I4 A"),
        (b"S \xd3     25\xb3.41 g\r\n", "parity errors"),
    ):
        session = Session({"family": "sics"}, 0)
        for now_ms in range(200, 4000, 200):
            session.step(now_ms, data)
        assert cause in session.problem and len(session.problem) <= 60, session.problem


def test_each_family_is_recognised_by_listening():
    for family in FAMILIES:
        wired = Wired(family, "stream")
        wired.rig.balance.load_g = -12.5
        wired.ms += 3000
        found = matching_families(wired.rig.balance.transmit())
        assert found[0] == family, (family, found)


def test_the_families_that_are_only_listened_to():
    for family in ("generic", "toledo-continuous"):
        wired = Wired(family, "poll")
        assert "make it stream" in _problem(wired)
        balance = wired.rig.balance
        balance.mode, balance.resolution_g, balance.load_g, readings = "stream", 0.01, -123.45, []
        balance.receive = None  # nothing may be sent
        for erase_ms in range(45, 700, 65):
            readings += wired.poll(2600)
            wired.ms += erase_ms
            wired.rig.uart.overrun()
            wired.hw.balance.discard()
        assert _stable(readings) == {"-123.45"}, family
        assert matching_families(_heard(wired)) == [family]
        balance.capacity_g = 100
        wired.poll(500)
        assert _problem(wired) == "Balance underload"


def _heard(wired):
    wired.ms += 3000
    return wired.rig.balance.transmit()


def test_a_balance_that_sends_only_stable_weights_is_not_silent_while_it_moves():
    for family, mode in (
        ("sics", "poll"),
        ("sbi", "poll"),
        ("ohaus", "poll"),
        ("generic", "stream"),
    ):
        wired = Wired(family, mode)
        wired.rig.balance.waits_for_stable, wired.rig.balance.settle_s = True, 20
        wired.poll(3000)
        wired.rig.balance.load_g = 7.0
        for _ in range(19):
            assert not _stable(wired.poll(1000)) - {"0.0000"} and wired.hw.balance.problem is None
        assert _stable(wired.poll(5000)) == {"7.0000"}
        wired.rig.balance.silent = True
        wired.poll(2000)
        assert "silent" in _problem(wired, 30000)
