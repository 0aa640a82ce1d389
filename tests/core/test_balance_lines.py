"""Lines in layouts from manuals and users' captures, with new values. All are model-labelled."""

import json

from gravicore.balance import with_eighth_bit
from gravicore.balance.decoder import Decoder
from gravicore.balance.diagnosis import matching_families
from gravicore.balance.session import Session

with open(__file__.rsplit("core", 1)[0] + "fixtures/balance-lines.json") as _file:
    CASES = json.load(_file)

TOLEDO = "toledo-continuous"


def _bytes(text):
    return bytes(ord(char) for char in text)


def _plain(grams):
    return grams.rstrip("0").rstrip(".") if "." in grams else grams


def _frames(family, data, unit=None, size=1000):
    decoder = Decoder(family, unit, capture=True)
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    return [frame for piece in pieces for frame in decoder.feed(piece)] + decoder.finish()


def _weights(family, data, unit=None, size=1000):
    frames = _frames(family, data, unit, size)
    assert all(frame.reason for frame in frames if frame.kind == "other")
    return [(_plain(frame.grams), frame.stable) for frame in frames if frame.kind == "weight"]


def test_each_case_in_any_pieces_and_with_any_parity():
    for case in CASES:
        right = [(_plain(each["grams"]), each["stable"]) for each in case["right"]]
        for kind in ("none", "even", "odd", "mark"):
            for size in (1, 5, 1000):
                data = with_eighth_bit(_bytes(case["bytes"]), kind)
                found = _weights(case["family"], data, None, size)
                assert found == right, (case["name"], kind, found)


def test_more_generic_weights():
    for line, grams, stable in (
        ("12g", "12", None),
        ("-.0123 g", "-0.0123", None),
        ("Weight: 12,50 g", "12.5", None),
        ("N.W.:  - 1.250 kg", "-1250", None),
        ("Net wt.  3.5 lbs", "1587.573295", None),
        ("ST,GS,+  0.500kg", "500", True),
        ("US,NT,-0012.34,g", "-12.34", False),
        ("S S     100.00 g", "100", True),
        ("S D     100.00 g", "100", False),
        ("   38.05 g    ?", "38.05", False),
        ("   38.05 g NET", "38.05", None),
        ("N1    +   10.000 mg ", "0.01", None),
        ("2026-03-14 09:12:55  9.98 g", "9.98", None),
        ("14.03.2026 9.98 G", "9.98", None),
        ("\x02  12.345 kg\x03", "12345", None),
        ("\x02S  12.34 g \x03", "12.34", True),
    ):
        assert _weights("generic", _bytes(line + "\r\n")) == [(grams, stable)], line


def test_more_generic_lines_that_are_no_weight():
    for line in (
        "TARE 5.0 g", "ST,TR,+0047.65kg", "PT 3.0 g", "T S 100.00 g", "Sum 1200.5 g",
        "12.0 g TOTAL", "U.W. 0.52 g", "U. Wt 0.52 g", "Max 220 g", "d=0.1mg", "Mean: 9.97 g",
        "Lot 5G", "240 ct", "12.3 N",
        "0048210377G", "12:30 g", "1 lb 3.2 oz", "12.3 gr", "12.3", "US 12.3", "12.3     G",
        "1,234.5 g", "3  9.98 g", "Wt.5 g", "12.3- g", "QT,+00000123 PC", "21.4 C", ".985KGr\x03",
        "\x02S  1.894KGt\x03", "Err 5", "OL,GS,+999.99 g", "-----------------",
    ):  # fmt: skip
        assert _weights("generic", _bytes(line + "\r\n")) == [], line


def test_a_stated_unit_is_for_readings_only():
    lines = b"1 + 0004.9851\r\nST + 0004.9851\r\n+ 0004.9851\r\n204817\r\n21.05.2024\r\nNo. 3.1\r\n"
    assert _weights("generic", lines, "g") == [("4.9851", each) for each in (True, True, None)]
    frames = b"\x02+000249115\x03\x02-00001521B\x03\x02-00001521;\x03\x02+000349115\x03"
    assert _weights("generic", frames, "kg") == [("24900", None), ("-150", None), ("-150", None)]
    assert _weights("generic", b"12.3 gr\r\n", "g") == [("12.3", None)]


def test_a_and_d_with_tabs():
    lines = b"ST\t+024.93817\t  g\r\nUS\t-000,01250\t  g\r\n"
    lines += b"LAB-1\t2026/03/04\t09:12:03\tST\t+024.93817\t  g\r\nST,+024.9\t817  g\r\n"
    assert _weights("and", lines) == [("24.93817", True), ("-0.0125", False), ("24.93817", True)]
    assert _weights("generic", b"12.3\t g\r\n") == []


def test_setra_is_stable_only_with_an_s_after_its_unit():
    lines = b" +49.872  GS\r\n +49.870  G \r\n  -0.015 SG \r\n+1249.87 FGS\r\n"
    right = [("49.872", True), ("49.87", False), ("-0.015", False), ("1249.87", True)]
    assert _weights("generic", lines) == _weights("generic", lines, "kg") == right


def _checked(text, sent=None):
    check = 0
    for char in text:
        check ^= ord(char)
    return b"\x01\x02" + _bytes(sent or text) + bytes((check, 3, 4))


def test_a_check_byte_right_after_the_unit_may_be_any_character():
    seen = set()
    for form in ("S %06.1fG", "S %06.1fg", "U-%6.1fg", "S %6.1fG", "S %07.1fG"):
        for tenths in range(1, 10000, 123):
            text = form % (tenths / 10)
            right = [(_plain(text[1:-1].replace(" ", "").lstrip("0")), text[0] == "S")]
            right = [("0" * (grams[0] == ".") + grams, stable) for grams, stable in right]
            seen.add(_checked(text)[-3])
            for kind in ("none", "even"):
                found = _weights("generic", with_eighth_bit(_checked(text) * 2, kind), None, 1)
                assert found == right * 2, (text, found)
            damaged = text[:-2] + chr(ord(text[-2]) ^ 1) + text[-1]
            assert _weights("generic", _checked(text, damaged)) == [], text
    assert seen >= {0, 1, 2, 3, 4, 10, 13, 17, 19, 32}


def test_no_damaged_byte_gets_past_toledos_checksum():
    good = b"\x02, !049856000000\r$"
    for at in range(len(good)):
        for damage in (b"", bytes((good[at] ^ 1,)), bytes((good[at] ^ 8,))):
            found = _weights(TOLEDO, good + good[:at] + damage + good[at + 1 :] + good + good)
            assert set(found) == {("498.56", True)} and len(found) in (2, 3), (at, damage, found)


def test_toledos_status_bytes():
    assert _frames(TOLEDO, b"\x02=3 000215001480\r")[0].step_g == "5"
    for status, kind in (
        (b",& ", "underload"),
        (b",` ", "busy"),
        (b") !", "other"),
        (b", '", "other"),
    ):
        assert _frames(TOLEDO, b"\x02" + status + b"001230000000\r")[0].kind == kind


def test_a_printed_toledo_frame_does_not_wait_for_a_checksum():
    session = Session({"family": TOLEDO, "mode": "print"}, 0)
    for now_ms in range(200, 2000, 20):
        session.step(now_ms, b"\x02,  001102\r" * (now_ms == 500))
    assert session.reading.stable


def test_dashes_during_an_adjustment_are_busy():
    for family in ("sbi", "generic", "ohaus", "kern"):
        lines = b"---\r\n      ---     \r\n  ------ g\r\n"
        lines += b"N     +   ------   \r\n+ ------ G  \r\n"
        assert [frame.kind for frame in _frames(family, lines)] == ["busy"] * 5


def test_no_family_is_named_that_would_invent_stability():
    for case in CASES:
        if case["right"] and case["family"] in ("generic", TOLEDO):
            data = _bytes(case["bytes"]) * 3
            found = matching_families(data)
            assert case["family"] in found, (case["name"], found)
            if all(each["stable"] is None for each in case["right"]):
                for family in found:
                    assert not any(stable for _, stable in _weights(family, data)), case["name"]
    ramp = b"".join(b"+   %d.180 g  \r\n" % grams for grams in range(11, 16))
    assert matching_families(ramp) == ["generic"]
    assert matching_families(ramp[:16] * 5)[0] == "sbi"
    assert matching_families(b"    2.495 kg    G\r\n    2.510 kg   ?G\r\n") == ["ohaus"]
