"""Holds the layout to the firmware's pins, the datasheets and the enclosure, without KiCad."""

import json
import re

import pytest

from gravifw.boards.pins import BOARDS
from hardware.tools import order
from hardware.tools.layout import BOARD, children, read_board, read_parts, words
from hardware.tools.simulate import value

PARTS = read_parts()
# The Pico's pinout card, from pin 1 to pin 40.
PICO = (
    "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15 "
    "GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 VREF 3V3 EN GND VSYS VBUS"
)
PICO_PINS = {name: str(pin) for pin, name in enumerate(PICO.split(), 1)}
# The pads that each signal must reach, by the datasheets' pin tables.
REACHES = {
    "tx": "U1.11", "rx": "U1.12",
    "sda": "U6.15 U4.6 J6.3", "scl": "U6.16 U4.3 J6.4", "air_ok": "U4.1 U5.4 R12.2",
    "mosi": "U2.14", "sck": "U2.15", "cs": "U2.16", "miso": "U2.17",
    "up": "SW1.1", "down": "SW2.1", "ok": "SW3.1", "back": "SW4.1",
    "foot": "R15.2", "pulse": "U3.1", "gate": "U3.7", "valve": "J10.7 R18.1",
}  # fmt: skip


def net(pad):
    name, number = pad.split(".")
    return PARTS[name].nets[number]


def pads_on(name):
    return {
        f"{r}.{pad}" for r, part in PARTS.items() for pad, on in part.nets.items() if on == name
    }


def miswired(pins):
    found = set()
    for signal in set(pins) - {"counter", "uart", "i2c", "spi"}:
        on = net("A1." + PICO_PINS[f"GP{pins[signal]}"])
        if on != signal.upper() or not pads_on(on) >= set(REACHES[signal].split()):
            found.add(signal)
    return found


@pytest.mark.parametrize("board", ["pico", "pico_w", "pico2", "pico2_w"])
def test_every_signal_of_the_firmware_reaches_its_chip(board):
    assert set(REACHES) <= set(BOARDS[board])
    assert not miswired(BOARDS[board])


def test_a_moved_pin_is_found():
    assert miswired(BOARDS["pico"] | {"tx": 1, "rx": 0, "gate": 8}) == {"tx", "rx", "gate"}


@pytest.mark.parametrize(
    "joined",
    [
        "A1.36 U1.16 U2.2 U3.8 U4.8 U5.1 U5.3 U5.5 R17.1 J6.2 D3.1",
        "A1.38 U1.15 U2.13 U2.18 U2.19 U3.4 U4.4 U5.2 U6.5 U6.12 U6.13 J1.5 J5.1 J6.1 BT1.2 D1.2",
        "A1.38 D3.2 C20.2", "R17.2 C20.1 U6.2", "J5.3 D1.1 D1.6", "J5.4 D1.3 D1.4",
        "U1.14 J1.3", "U1.13 J1.2", "JP1.2 J1.4", "JP2.2 J1.7",
        "U2.4 U2.5 R2.1 R3.1", "U2.6 U2.7 R2.2",
        "U2.8 J2.1", "U2.10 J2.2 R3.2", "U2.11 J2.3", "U2.12 J2.4",
        "U5.6 J5.2 D1.5", "U4.7 R10.1", "R10.2 J5.3", "U4.2 R11.1", "R11.2 J5.4",
    ],
)  # fmt: skip
def test_these_pads_are_joined(joined):
    assert len({net(pad) for pad in joined.split()}) == 1


def test_what_a_balance_may_power_is_left_open_and_nothing_charges_the_cell():
    for pad in ("J1.1", "J1.6", "J1.8", "J1.9"):
        assert pads_on(net(pad)) == {pad}
    assert pads_on(net("BT1.1")) == {"BT1.1", "U6.14"}


def test_the_header_has_every_spare_pin_where_the_guide_says():
    page = (BOARD.parents[1] / "valve.md").read_text(encoding="utf-8")
    back, front = (row.split(" | ") for row in re.findall(r"Towards the \w+ \| (.*) \|", page))
    header = PARTS["J10"]
    places = sorted(header.pads_mm, key=lambda pad: [round(mm) for mm in header.pads_mm[pad][::-1]])
    for name, pad in zip(front + back, places, strict=True):
        assert header.nets[pad] == net("A1." + PICO_PINS[name.replace("VALVE", "GP22")]), name
    gpios = (net(f"A1.{pin}") for name, pin in PICO_PINS.items() if name[:2] == "GP")
    assert all(len(pads_on(each)) > 1 for each in gpios)


def test_the_valves_pin_is_pulled_down_harder_than_an_rp2350_leaks():
    assert net("R18.2") == "GND" and value(PARTS["R18"]) <= 8200  # erratum E9


def test_the_reference_resistor_is_the_firmwares_default():
    source = (BOARD.parents[2] / "firmware/gravifw/drivers/max31865.py").read_text(encoding="utf-8")
    assert re.search(r"reference_ohm\D+(\d+)", source)[1] == PARTS["R2"].fields["Value"]


def test_the_clocks_supply_falls_slowly_enough_and_stays_above_its_power_fail_level():
    """DS3231, pp. 2 and 4: 300 us from 2.70 to 2.45 V; 0.775 mA when read while it converts."""
    ohm, load_a = value(PARTS["R17"]), 775e-6
    farad = 0.55 * value(PARTS["C20"])  # after its tolerance and bias
    assert 0.25 * farad / (2.575 / ohm + load_a) > 300e-6
    assert 0.95 * 3.3 - load_a * ohm > 2.70


@pytest.mark.parametrize("name", ["R10", "R11"])
def test_a_pods_line_shorted_to_its_supply_stays_within_its_resistors_rating(name):
    rated_w = {"0603WA": 0.1, "0805W8": 0.125, "1206W4": 0.25}  # Uniroyal SMD-SP-001, section 6
    worst_w = (1.05 * 3.3) ** 2 / (0.987 * value(PARTS[name]))
    assert worst_w < 0.85 * rated_w[PARTS[name].fields["MPN"][:6]]


# From the drawings that hardware/review.md names: the least and most span over the leads, the
# longest foot, the widest lead, and the pitch of pins 1 and 2 where they lie side by side.
LEADS_MM = {
    "U1": (5.8, 6.2, 1.27, 0.51, 1.27),
    "U2": (7.4, 8.2, 1.03, 0.38, 0.65),
    "U3": (5.8, 6.19, 1.27, 0.51, 1.27),
    "U4": (4.75, 5.05, 0.7, 0.38, 0.65),
    "U5": (2.6, 3.0, 0.6, 0.5, 0.95),
    "U6": (10.11, 10.57, 1.02, 0.51, 1.27),
    "D1": (2.6, 3.0, 0.6, 0.5, 0.95),
    "Q1 Q2": (2.25, 2.55, 0.5, 0.5, 1.9),
    "D2 D21 D23 D31 D33": (4.8, 5.59, 1.52, 1.63, 0),
    "D3": (3.3, 3.7, 0.6, 1.05, 0),
    "D22 D24 D25 D32 D34 D35": (2.3, 2.7, 0.46, 0.44, 0),
}


def test_every_lead_lies_on_its_pad_with_room_for_solder_at_its_toe():
    leads = {name: sizes for names, sizes in LEADS_MM.items() for name in names.split()}
    assert set(leads) == {name for name in PARTS if name[0] in "UDQ"}
    for footprint in children(read_board(), "footprint"):
        name = next(each[2] for each in children(footprint, "property") if each[1] == "Reference")
        if name not in leads:
            continue
        least, most, foot, lead_width, pitch = leads[name]
        ys = {}
        for pad in children(footprint, "pad"):
            x, ys[pad[1]] = map(float, words(pad, "at")[:2])
            length, width = map(float, words(pad, "size"))
            assert abs(x) + length / 2 >= most / 2 + 0.1, name
            assert abs(x) - length / 2 <= least / 2 - foot and width >= lead_width, name
        assert ys["2"] - ys["1"] == pytest.approx(pitch), name


def test_the_gate_input_is_the_simulated_pulse_input():
    twins = {name: name[0] + "3" + name[2] for name in PARTS if re.fullmatch(r"[RCD]2[1-9]", name)}
    twins |= {"Q1": "Q2", "J3": "J4", "JP3": "JP4"}
    pairs = {(net(f"U3.{pulse}"), net(f"U3.{gate}")) for pulse, gate in ("17", "26", "35")}
    for pulse, gate in twins.items():
        assert PARTS[pulse].fields["MPN"] == PARTS[gate].fields["MPN"]
        pairs |= {(on, PARTS[gate].nets[pad]) for pad, on in PARTS[pulse].nets.items()}
    assert len(twins) == 16
    assert len(pairs) == len(dict(pairs)) == len({gate for _, gate in pairs})


def test_no_finding_is_excluded_and_a_wrong_net_is_an_error():
    project = json.loads(BOARD.with_suffix(".kicad_pro").read_text(encoding="utf-8"))
    drc, erc = project["board"]["design_settings"], project["erc"]
    assert not drc["drc_exclusions"] and not erc["erc_exclusions"]
    for rule in ("clearance", "unconnected_items", "net_conflict", "missing_footprint"):
        assert drc["rule_severities"][rule] == "error"
    assert erc["rule_severities"]["pin_not_connected"] == "error"


def test_the_order_names_every_part_once_and_one_value_for_each_number():
    rows = order.parts_list(PARTS)[1:]
    listed = [name for row in rows for name in row[0].split(",")]
    placed = [row[0] for row in order.placement(PARTS, turned=False)[1:]]
    expected = [name for name in PARTS if not re.match(r"A1|H\d|TP\d", name)]
    assert sorted(listed) == sorted(placed) == sorted(expected)
    for row in rows:
        assert row[5] and row[7] in ("listing", "second-hand", "datasheet")
        if row[0][0] in "RC":
            assert len({PARTS[name].fields["Value"] for name in row[0].split(",")}) == 1


def test_a_part_is_placed_by_its_middle_and_turned_for_jlcpcb():
    rows = {row[0]: row[1:] for row in order.placement(PARTS, turned=True)}
    # JLCPCB draws an SOIC with pin 1 at the bottom left, and U3 lies so.
    (x, y), (pin_x, pin_y) = PARTS["U3"].centre_mm, PARTS["U3"].pads_mm["1"]
    assert pin_x < x and pin_y < y and rows["U3"][3] == "0"
    assert rows["J3"][:2] == [f"{mm:.3f}mm" for mm in PARTS["J3"].pads_mm["2"]]


def test_the_sockets_lie_on_the_picos_rows():
    pads = PARTS["A1"].pads_mm
    for socket, first, last in (("J8", "1", "20"), ("J9", "21", "40")):
        middle = [(a + b) / 2 for a, b in zip(pads[first], pads[last], strict=True)]
        assert PARTS[socket].centre_mm == pytest.approx(middle)


def enclosure(name):
    source = (BOARD.parents[1] / "enclosure/enclosure.scad").read_text(encoding="utf-8")
    return json.loads(re.search(rf"^{name} = (.*?);", source, re.MULTILINE | re.DOTALL)[1])


def test_the_enclosure_has_the_boards_outline_holes_and_keys():
    board = read_board()
    edge = [line for line in children(board, "gr_line") if words(line, "layer") == ["Edge.Cuts"]]
    xs, ys = zip(*(map(float, words(line, "start")) for line in edge), strict=True)
    thickness_mm = float(words(children(board, "general")[0], "thickness")[0])
    assert enclosure("board") == [max(xs) - min(xs), max(ys) - min(ys), thickness_mm]
    holes = [list(part.centre_mm) for part in PARTS.values() if part.fields["Value"] == "M3"]
    assert sorted(enclosure("holes")) == sorted(holes)
    keys = {part.fields["Value"]: part.centre_mm for r, part in PARTS.items() if r[:2] == "SW"}
    assert {name: pytest.approx((x, y)) for name, x, y in enclosure("keys")} == keys


def test_each_opening_faces_its_connector():
    connectors = {"BALANCE": "J1", "PT100": "J2", "PULSE": "J3", "GATE": "J4", "AIR": "J5"}
    connectors |= {"FOOT": "J7", "USB": "A1"}
    width_mm, depth_mm, _ = enclosure("board")
    for name, wall, along_mm, *_ in enclosure("openings"):
        if name == "SPARE":  # only its cable leaves the box
            continue
        x, y = PARTS[connectors.pop(name)].centre_mm
        distances = {"left": x, "right": width_mm - x, "back": depth_mm - y, "front": y}
        assert wall == min(distances, key=distances.get)
        assert along_mm == pytest.approx(x if wall == "back" else y, abs=0.01)
    assert not connectors
