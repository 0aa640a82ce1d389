"""A filling's regression on the display, as in Figure 1 of NRC's paper."""

from gravicore import rounding
from gravicore.decimals import split
from gravicore.fixed import ONE, ZERO, floor, mul, mul_div, parse, root, significant, to_text
from gravicore.regression import fit_series
from gravifw.ui.font import FIRST_CODE, GLYPHS, WIDTH_PX
from gravifw.ui.layout import plain, spread
from gravifw.ui.screen import PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed
    from gravicore.shapes.record import Observation
    from gravicore.shapes.setup import Setup
    from gravifw.ui.screen import Row

# A column of the plot is one integer, with its top pixel in bit 0. Thirty bits need no heap.
_AXIS_PX, _RIGHT_PX, _LETTER_PX = 1, 118, 122
_TOP_PX, _BOTTOM_PX = 3, 27
_AXIS = 0x3FFFFFFE
_LEAST_DIGITS = 10  # the plot's least height, so that noise does not look like evaporation
# A marker's columns, three pixels high
_CROSS, _BAR, _SALTIRE = (2, 7, 2), (0, 7, 0), (5, 2, 5)


def rows_of(setup: "Setup", part: "list[Observation]", fitted: int) -> "list[Row]":
    """Draw T and R against the time since the filling, to one scale, and give T's figures.

    The line goes through the first `fitted` readings of T.
    """
    step_g = parse(setup["equipment"]["balance"]["resolution_g"])
    start_s, weighed = parse(part[0]["time_s"]), [each for each in part if "reading_g" in each]
    tests = [each for each in weighed if each["kind"] == "T"]
    unused = tests[fitted:]  # from after the evaporation slowed
    used = [each for each in weighed if each not in unused]
    test, reference = fit_series(used, start_s, step_g * step_g // 12)
    last_s = parse(weighed[-1]["time_s"]) - start_s
    # Each reading is drawn from its own line's intercept, and R's line above T's.
    lines = {"T": test, "R": reference}
    points = [parse(each["reading_g"]) - lines[each["kind"]].intercept for each in weighed]
    ends = [ZERO, mul(test.slope, last_s), mul(reference.slope, last_s)]
    height_g = max(max(points + ends) - min(points + ends), _LEAST_DIGITS * step_g)
    lifts = {"T": ZERO, "R": height_g // 2}
    points = [each + lifts[reading["kind"]] for each, reading in zip(points, weighed)]
    drawn = points + ends[:2] + [lifts["R"], ends[2] + lifts["R"]]
    top_g = max(drawn)
    height_g = max(top_g - min(drawn), height_g)

    def x_px(reading: "Observation") -> int:
        width = (_RIGHT_PX - _AXIS_PX) * ONE
        return _AXIS_PX + floor(mul_div(parse(reading["time_s"]) - start_s, width, last_s))

    def y_px(grams: "Fixed") -> int:
        return _TOP_PX + floor(mul_div(top_g - grams, (_BOTTOM_PX - _TOP_PX) * ONE, height_g))

    columns = [0] * 128
    columns[_AXIS_PX] = _AXIS
    for kind, at in (("T", -4), ("R", -2)):
        first_px, last_px = y_px(drawn[at]), y_px(drawn[at + 1])
        own_px = [x_px(each) for each in used if each["kind"] == kind]
        for x in range(_AXIS_PX, own_px[-1]):
            if x >= own_px[0] or not x & 1:  # the extrapolation is dotted
                rise = 2 * (last_px - first_px) * (x - _AXIS_PX) // (_RIGHT_PX - _AXIS_PX)
                columns[x] |= 1 << first_px + (rise + 1) // 2
        glyph = (ord(kind) - FIRST_CODE) * WIDTH_PX
        for x, bits in enumerate(GLYPHS[glyph : glyph + WIDTH_PX], _LETTER_PX):
            columns[x] |= bits << min(max(last_px - 3, 1), _BOTTOM_PX - 4)
    for reading, grams in zip(weighed, points):
        marker = _SALTIRE if reading in unused else _CROSS if reading["kind"] == "T" else _BAR
        for x, bits in enumerate(marker, max(x_px(reading) - 1, _AXIS_PX)):
            columns[x] |= bits << y_px(grams) - 1
    rows: list[Row] = [(PLAIN, bytes([x >> at & 255 for x in columns])) for at in range(0, 32, 8)]
    u_g = significant(root(test.variance_at()))
    intercept_g, u_g = rounding.to_uncertainty(significant(test.intercept), u_g)
    rate = to_text(1_000_000 * test.slope, 2) + " µg/s"
    # GUM 7.2.2: the figure in brackets is the standard uncertainty of the last digits.
    intercept = "T0 %s(%d) g" % (intercept_g, split(u_g)[0])
    return rows + plain([intercept, spread("0-%s s" % to_text(last_s, 0), rate)], 2)
