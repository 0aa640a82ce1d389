"""A pycnometer's fillings: each one's warnings, and its regression as in NRC's Figure 1."""

from gravicore import rounding
from gravicore.evaluation import Evaluation
from gravicore.fixed import ONE, ZERO, floor, mul, mul_div, parse, root, significant, to_text
from gravicore.methods.pycnometer import Series, split_series
from gravicore.regression import fit_series
from gravifw.ui import dialogs
from gravifw.ui.font import FIRST_CODE, GLYPHS, WIDTH_PX
from gravifw.ui.layout import page, plain, shifted, spread, wrap
from gravifw.ui.screen import PLAIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from gravicore.fixed import Fixed
    from gravicore.shapes.record import Observation
    from gravicore.shapes.setup import Setup
    from gravifw.run.log import RunLog
    from gravifw.ui.panel import Panel
    from gravifw.ui.screen import Row

# A column of the plot is one integer, with its top pixel in bit 0. Thirty bits need no heap.
_AXIS_PX, _RIGHT_PX, _LETTER_PX = 1, 118, 122
_TOP_PX, _BOTTOM_PX = 3, 27
_AXIS = 0x3FFFFFFE
_LEAST_DIGITS = 10  # the plot's least height, so that noise does not look like evaporation
# A marker's columns, three pixels high
_CROSS, _BAR, _SALTIRE = (2, 7, 2), (0, 7, 0), (5, 2, 5)


def _examined(setup: "Setup", part: "list[Observation]") -> "tuple[Series, Evaluation]":
    run = Evaluation(setup, part)
    return Series(run, part), run


def named(log: "RunLog", codes: "list[str]") -> "list[str]":
    """Put the fillings that a warning is about before its code."""
    found = [_examined(log.setup, part)[1].warnings for part in split_series(log.accepted)[1:]]
    texts = []
    for code in codes:
        numbers = [str(number) for number, own in enumerate(found, 1) if code in own]
        about = "Fillings %s: " if numbers[1:] else "Filling %s: "
        texts.append(about % ", ".join(numbers) + code if numbers else code)
    return texts


async def review(
    panel: "Panel", setup: "Setup", part: "list[Observation]", number: int, volume: str
) -> "bool | str":
    """Show a filling that has just been weighed. Return False for BACK, or a reason to redo it."""
    series, evaluation = _examined(setup, part)
    if series.fit:
        body = _plotted(evaluation, part, series.fit[1])
        panel.show(page(spread("Fill %d" % number, volume), body, "OK go on    BACK menu"))
        key: str | None = "up"
        while key in ("up", "down"):
            key = await panel.key(dialogs.UNATTENDED_MS)
        if key == "back":
            return False
    for code in sorted(evaluation.warnings)[:1]:
        reason = dialogs.warning_lines([code])[0][2:]
        text = "Filling %d: %s" % (number, reason)
        if await dialogs.choose(panel, "Warning", ["Keep it", "Fill again"], text) == 1:
            return reason
    return True


def recorded(log: "RunLog", number: int, slopes_g_s: "Sequence[str]") -> "list[Row]":
    """Draw a filling of a result, provided that today's fit is the one that the result used."""
    part = split_series(log.accepted)[number]
    series, evaluation = _examined(log.setup, part)
    if series.fit and to_text(series.fit[0], 12) == slopes_g_s[number - 1]:
        return _plotted(evaluation, part, series.fit[1])
    return plain(wrap("It was fitted by earlier methods. The host has its figures."), 6)


def _plotted(run: Evaluation, part: "list[Observation]", fitted: int) -> "list[Row]":
    """Draw T and R against the time since the filling, to one scale, and give T's figures."""
    start_s, weighed = parse(part[0]["time_s"]), [each for each in part if "reading_g" in each]
    tests = [each for each in weighed if each["kind"] == "T"]
    unused = tests[fitted:]  # from after the evaporation slowed
    used = [each for each in weighed if each not in unused]
    test, reference = fit_series(used, start_s, run.rounding_variance())
    last_s = parse(weighed[-1]["time_s"]) - start_s
    # Each reading is drawn from its own line's intercept, and R's line above T's.
    lines = {"T": test, "R": reference}
    points = [parse(each["reading_g"]) - lines[each["kind"]].intercept for each in weighed]
    ends = [ZERO, mul(test.slope, last_s), mul(reference.slope, last_s)]
    height_g = max(max(points + ends) - min(points + ends), _LEAST_DIGITS * run.resolution_g())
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
    return rows + plain(
        ["T0 " + intercept_g + " g", spread("u " + shifted(u_g, 6) + " µg", rate)], 2
    )
