"""Lines to meanings. The labels of the fixture, and those below, are model-labelled."""

import json

from gravibox.simulator.bench.balance_formats import weight_line
from gravicore.balance import with_eighth_bit
from gravicore.balance.decoder import MAX_LINE_BYTES, Decoder
from gravicore.balance.families import FAMILIES as ALL_FAMILIES
from gravicore.errors import InputError
from tests.support.portable import close, raises
from tests.support.seeded import Seeded

FAMILIES = [name for name in ALL_FAMILIES if ALL_FAMILIES[name][3]]  # those that can be polled

with open(__file__.rsplit("core", 1)[0] + "fixtures/balance-frames.json") as _file:
    SAMPLE = json.load(_file)

# Family, line less its end, grams, stable: layouts of the makers' manuals that the sample lacks.
WEIGHTS = (
    ("sics", "S S    253.4  g", "253.4", True),
    ("sics", "S D  -0.0000137 g", "-0.0000137", False),
    ("sics", "S S    253,410 g", "253.410", True),
    ("sics", "S S   25.34[1] g", "25.341", True),
    ("sics", "S S      812.3 mg", "0.8123", True),
    ("sics", "S S       12.5 \xb5g", "0.0000125", True),
    ("sics", "S S   12:07.50 lb:oz", "5655.7298634375", True),
    ("sics", "S S -   12.500 g", "-12.500", True),
    ("sics", "S S 100.00 g", "100.00", True),
    ("mettler-legacy", "S    100.0012 g", "100.0012", True),
    ("mettler-legacy", "SD     -24.37 g", "-24.37", False),
    ("mettler-legacy", "S  1.5 kg", "1500", True),
    ("mettler-legacy", "S      -.0123 g", "-0.0123", True),
    ("mettler-legacy", "    100.0012 g", "100.0012", None),
    ("sbi", "+123.45678 g  ", "123.45678", True),
    ("sbi", "      0.00 g  ", "0.00", True),
    ("sbi", "+   472,18 g  ", "472.18", True),
    ("sbi", "-     1253 mg ", "-1.253", True),
    ("sbi", "G#    +    2.000 lb ", "907.18474", True),
    ("sbi", "N1    +   10.000 ozt", "311.034768", True),
    ("sbi", "N     +    10.25    ", "10.25", False),
    ("sbi", "+     10.0 dwt", "15.5517384", True),
    ("sbi", "+     10.0 mom", "37.5", True),
    ("sbi", "+   100.00 gr ", "6.479891", True),
    ("and", "ST,+0123.4567  g", "123.4567", True),
    ("and", "ST,+00731,25  g", "731.25", True),
    ("and", "ST,+00731.25,  g", "731.25", True),
    ("and", "US,GS,-0047.65kg", "-47650", False),
    ("and", "ST,HI,+0006.092 kg", "6092", True),
    ("and", "LAB-1,No,012,2026/12/31,12:34:56,ST,+000.1278,  g", "0.1278", True),
    ("and", "US   -18.3690  g", "-18.3690", False),
    ("and", "+   0.1278 g  ", "0.1278", True),
    ("and", "+1234.5678 g  ", "1234.5678", True),
    ("and", "-  18.3690    ", "-18.3690", False),
    ("and", "SD  -18.3690 g", "-18.3690", False),
    ("and", "\x06ST,+00731.25  g", "731.25", True),
    ("ohaus", "       38.05 g    ?", "38.05", False),
    ("ohaus", "      45.91     g?", "45.91", False),
    ("ohaus", "-    12.5 kg NET", "-12500", True),
    ("ohaus", "     -95.0     g    N", "-95.0", True),
    ("ohaus", "       192.21 g", "192.21", True),
    ("ohaus", "     192.21     g   Accept", "192.21", True),
    ("ohaus", "   5:10.00 lb:oz ?", "2551.45708125", False),
    ("kern", "S S     100.00 g", "100.00", True),
    ("kern", "S D 129.07 g", "129.07", False),
    ("kern", "       0,583 kg ", "583", True),
    ("kern", " -      7.30 ", "-7.30", False),
    ("kern", "012          1407.60 g  ", "1407.60", True),
    ("kern", "012             1407 g  ", "1407", True),
    ("kern", "+ 123.45 G S", "123.45", True),
    ("kern", "-  12.3/4 G U", "-12.34", False),
    ("kern", "ST,GS,   12.345 kg", "12345", True),
    ("kern", "ST,NT,-  0.50kg", "-500", True),
    ("radwag", "SI ?       24.7 kg ", "24700", False),
    ("radwag", "SI  ? -     24.7 kg ", "-24700", False),
    ("radwag", "SU   -   172,13 g  ", "-172.13", True),
    ("radwag", "  -   46.0[73] g  ", "-46.073", True),
    ("shimadzu", "    12.345ozt", "383.972421096", None),
    ("shimadzu", "  36.0942 g ", "36.0942", None),
    ("shimadzu", "D-    3.86g ", "-3.86", False),
    ("shimadzu", "S 82.000010g ", "82.000010", True),
    ("shimadzu", "   905,40g ", "905.40", None),
)
NOT_WEIGHTS = {
    "overload": (
        ("sics", "S +"), ("sbi", "      H       "), ("sbi", "     High     "),
        ("and", "OL,+9999999E+19"), ("and", "OL,GS,+         "), ("and", "+99999999"),
        ("and", "SI+"), ("kern", "=Overload="), ("kern", "+ 999.99 G E"),
        ("radwag", "^      0.000 kg "), ("radwag", "S ^"), ("shimadzu", "U    oL    "),
    ),
    "underload": (
        ("mettler-legacy", "SI-"), ("sbi", "Stat        L       "), ("and", "OL,-999999.9  g"),
        ("radwag", "SI v -    0.000 kg "), ("shimadzu", "-   oL     "),
    ),
    "busy": (
        ("sics", "Z I"), ("sbi", "Stat       --       "), ("sbi", "   Cal.Ext.   "),
        ("sbi", "Stat     Cal.Int.   "), ("kern", "S I"), ("radwag", "Z I"),
    ),
    "error": (
        ("sics", "ES"), ("sics", "S S  Error 10b"), ("sics", "S L"), ("mettler-legacy", "ES"),
        ("sbi", "   APP.ERR    "), ("sbi", "Stat     ERR 101    "), ("and", "EC,E11"),
        ("ohaus", "Err 8.3"), ("kern", "           Error"), ("radwag", "ES"), ("radwag", "T v"),
    ),
    "other": (
        ("sics", "T S     100.00 g"), ("sics", "TA A     100.00 g"), ("sics", 'I4 A "0123456789"'),
        ("sics", "S S        125 PCS"), ("sics", "S S   1,234.50 g"), ("sics", "S S     253.41"),
        ("mettler-legacy", "0027403918"), ("mettler-legacy", "TA     31.20 g"),
        ("sbi", "T1    +    31.20 g  "), ("sbi", "wRef  +    2.145 g  "),
        ("sbi", "Qnt   +      235 pcs"), ("sbi", "+    98.60 %  "), ("sbi", "Stat       HH       "),
        ("sbi", "12.03.2026     10:15"), ("sbi", "+   472.18 !  "), ("sbi", "+   10.000 tl "),
        ("and", "QT,+00000123 PC"), ("and", "ST,TR,+0047.65kg"), ("and", "PT,+00031.20  g"),
        ("and", "ST,+00012.40  t"), ("and", "ST,+00012.40  N"), ("and", "+00731.25"),
        ("and", "2026/12/31"), ("and", "12:34:56"), ("and", "ST,+0001.500oz"),
        ("ohaus", "      31.20 g    T"), ("ohaus", "     931.20 g TOTAL"),
        ("ohaus", "Tare:      31.20 g"), ("ohaus", "  1234567890"),
        ("ohaus", "   12/31/2026 10:15"), ("shimadzu", "SN 0027403918"),
        ("kern", "   12               2026"), ("kern", "---------------"), ("kern", "T S  31.20 g"),
        ("radwag", "OT        31.20 g  "), ("radwag", 'NB A "123456"'), ("radwag", "Z D"),
        ("radwag", "SI        31.20 N  "), ("shimadzu", "    98.60% "),
    ),
}  # fmt: skip


def _bytes(text):
    return bytes(ord(char) for char in text)


def _plain(grams):
    return grams.rstrip("0").rstrip(".") if grams and "." in grams else grams


def _meanings(family, *pieces, unit=None):
    decoder = Decoder(family, unit, capture=True)
    frames = [frame for piece in pieces for frame in decoder.feed(piece)]
    return [(frame.kind, _plain(frame.grams), frame.stable) for frame in frames]


def _label(entry):
    return entry["kind"], _plain(entry["grams"]), entry["stable"]


def _grams(family, text, unit=None):
    return [grams for _, grams, _ in _meanings(family, _bytes(text), unit=unit)]


def test_the_sample_with_any_line_end_and_parity():
    for entry in SAMPLE:
        for end in ("\r\n", "\r", "\n", "\n\r", "\r\r\n"):
            for kind in ("none", "even", "odd", "mark"):
                data = with_eighth_bit(_bytes(entry["line"].rstrip("\r\n") + end), kind)
                assert _meanings(entry["family"], data) == [_label(entry)], (entry, end, kind)


def test_the_sample_as_one_capture_split_anywhere():
    for family in FAMILIES:
        entries = [entry for entry in SAMPLE if entry["family"] == family]
        data = _bytes("".join(entry["line"] for entry in entries))
        for size in (1, 2, 3, 7, 19, len(data)):
            pieces = [data[at : at + size] for at in range(0, len(data), size)]
            assert _meanings(family, *pieces) == [_label(entry) for entry in entries], family


def test_parity_bits_match_the_worked_table():
    text = b"ST,+0 g\r\n"
    assert with_eighth_bit(text, "even") == b"\x53\xd4\xac\x2b\x30\xa0\xe7\x8d\x0a"
    assert with_eighth_bit(text, "odd") == b"\xd3\x54\x2c\xab\xb0\x20\x67\x0d\x8a"
    assert with_eighth_bit(text, "mark") == b"\xd3\xd4\xac\xab\xb0\xa0\xe7\x8d\x8a"


def test_other_layouts():
    for family, line, grams, stable in WEIGHTS:
        found = _meanings(family, _bytes(line + "\r\n"))
        assert found == [("weight", _plain(grams), stable)], (line, found)


def test_any_value_in_each_familys_layout():
    random = Seeded(3)
    units = ("g", 1), ("kg", 1000), ("mg", 0.001), ("ct", 0.2), ("ozt", 31.1034768)
    for family in sorted(FAMILIES):
        for _ in range(400):
            places, (unit, unit_g) = random.below(7), random.choice(units)
            count = random.below(10 ** (1 + random.below(8))) * random.choice((1, -1))
            value = "%.*f" % (places, count / 10**places)
            if len(value) > 9:
                continue
            shown = value.replace(".", random.choice(".,"))
            line = weight_line(family, shown, unit, True, bool(random.below(2)))
            (grams,) = _grams(family, line + "\r\n")
            assert grams, (family, line)
            close(grams, float(value) * unit_g, abs(float(value)) * unit_g * 1e-14)


def test_statuses_headers_tares_and_counts():
    for kind, lines in NOT_WEIGHTS.items():
        for family, line in lines:
            found = _meanings(family, _bytes(line + "\r\n"))
            assert found == [(kind, None, None)], (line, found)


def test_trailing_zeros_give_the_resolution():
    for line, grams, step_g in (
        (b"S S     0.0100 g\r\n", "0.0100", "0.0001"),
        (b"S S     143.65 kg\r\n", "143650", "10"),
        (b"S S     0.1230 mg\r\n", "0.0001230", "0.0000001"),
        (b"S S      5.120 ct\r\n", "1.024", "0.0002"),
        (b"S S     -0.000 ct\r\n", "0", "0.0002"),
    ):
        frame = Decoder("sics").feed(line)[0]
        assert (frame.grams, frame.step_g) == (grams, step_g)


def test_a_moving_value_keeps_the_unit_shown_before():
    assert _grams("sbi", "+   14.275 kg \r\n+   14.300    \r\n") == ["14275", "14300"]
    assert _grams("sbi", "+   14.300    \r\n", "kg") == ["14300"]
    assert _grams("sbi", "+      235 pcs\r\n+      236    \r\n") == [None, None]
    assert _grams("sbi", "+    98.60 %  \r\n+    98.70    \r\n") == [None, None]


def test_a_stated_unit_settles_an_ambiguous_one():
    assert _grams("and", "ST,+00002.00  t\r\n", "tola") == ["23.3276076"]
    assert _grams("and", "ST,+00002.00  t\r\n", "tonne") == ["2000000"]
    assert _grams("and", "ST,+00002.00 tl\r\n", "tlt") == ["75"]
    assert _grams("and", "+00731.25\r\n", "mg") == ["0.73125"]
    assert _grams("and", "ST,+00731.25  g\r\n", "kg") == ["731.25"]
    raises(InputError, "Not a unit of mass", Decoder, "and", "pcs")
    raises(InputError, "Unknown balance family", Decoder, "acme")


def test_an_unusual_width_is_believed_once_it_repeats():
    assert _grams("ohaus", "   12.34 g\r\n   12.35 g\r\n") == [None, "12.35"]
    assert _grams("and", "ST,+0731.25  g\r\nST,+0731.26  g\r\n") == [None, "731.26"]
    assert _grams("sics", "S S     253.41 g\r\nS S     23.41 g\r\n") == ["253.41", None]
    assert Decoder("sics").feed(b"S S     23.41 g\r\n")[0].kind == "other"


def test_a_fragment_is_never_another_weight():
    for entry in SAMPLE:
        family, line = entry["family"], entry["line"].rstrip("\r\n")
        assert _grams(family, line) == []
        for cut in range(1, len(line)):
            if line[cut:] and family in ("sbi", "shimadzu") and _is_whole_shorter_layout(line, cut):
                continue
            for grams in _grams(family, line[cut:] + "\r\n"):
                assert grams in (None, _plain(entry["grams"])), (line, cut)


def test_the_head_of_a_line_is_never_another_stable_weight():
    for entry in SAMPLE:
        line = _bytes(entry["line"])
        for cut in range(1, len(line.rstrip())):
            for rest in (b"\r\n", line):
                for _, grams, stable in _meanings(entry["family"], line[:cut] + rest):
                    assert stable is False or grams in (None, _plain(entry["grams"])), (line, cut)
    assert _grams("ohaus", "-  " + "       7.26 g\r\n") == [None]


def _is_whole_shorter_layout(line, cut):
    """Such a tail is told apart only in a session, by the lines around it."""
    return (len(line), cut) == (20, 6) or (line[0] == "-" and len(line) == 12 and cut == 1)


def test_one_flipped_bit_fails_the_parity():
    for kind in ("even", "odd"):
        good = with_eighth_bit(b"ST,+00731.25  g\r\n", kind)
        for bit in range(8 * 15):
            data = bytearray(good)
            data[bit // 8] ^= 1 << bit % 8
            assert all(found[0] == "other" for found in _meanings("and", bytes(data))), bit


def test_flow_control_bytes_may_fall_anywhere():
    assert _grams("sics", "\x11S S     25\x133.4\x111 g\r\n") == ["253.41"]


def test_an_endless_line_is_capped_and_its_tail_is_no_weight():
    decoder = Decoder("ohaus")
    assert decoder.feed(b" " * 5000) == [] and len(decoder.partial) == MAX_LINE_BYTES
    frames = decoder.feed(b"       7.26 g\r\n       7.27 g\r\n")
    assert [frame.grams for frame in frames] == [None, "7.27"]


def test_fuzzed_lines_never_crash_or_grow_the_buffer():
    random = Seeded(4)
    lines = [_bytes(entry["line"]) for entry in SAMPLE]
    lines += [_bytes(row[1] + "\r\n") for row in WEIGHTS]
    alphabet = b"0123456789 .,:;/[]+-?SDUTOLEgkMN\r\n\0\x06\xb5\xff"
    lines += [b"\x02,(!049812000000\r$", b"\x01\x02S  1.994KGt\x03\x04", b"\x02+000249115\x03"] * 3
    for family in sorted(ALL_FAMILIES):
        decoder, weights = Decoder(family, capture=True), 0
        for _ in range(4000):
            data = random.choice(lines)
            for _ in range(random.below(4)):
                at = random.below(len(data) + 1)
                noise = bytes((random.choice(alphabet), random.below(256)))[: random.below(3)]
                data = data[:at] + noise + data[at + random.below(4) :]
            for frame in decoder.feed(data):
                assert frame.kind in NOT_WEIGHTS or frame.kind == "weight"
                assert (frame.grams is not None) == (frame.kind == "weight")
                if frame.grams:
                    weights += 1
                    assert frame.grams.lstrip("-").replace(".", "", 1).isdigit(), frame.text
            assert len(decoder.partial) <= MAX_LINE_BYTES
        assert weights > 20


def test_random_bytes_hold_no_weight():
    random = Seeded(5)
    noise = bytes(random.below(256) for _ in range(20000))
    for family in ALL_FAMILIES:
        assert all(found[0] == "other" for found in _meanings(family, noise))
