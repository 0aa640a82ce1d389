"""Checks that the input can count a meter's fastest pulses. Lost ones would mimic a slow meter."""

from gravicore.decimals import to_scaled
from gravicore.meter_plans import fastest_l_h
from gravifw.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.setup import Instrument
    from gravifw.box import Box
    from gravifw.ui.interview import Interview

_SLOW_FILTER_US = 10_000  # the shortest level that passes the input with its SLOW jumper


async def check(box: "Box", interview: "Interview", instrument: "Instrument") -> None:
    pulses, flying = box.hardware.pulses, instrument.get("start") == "flying"
    if flying:
        pulses.gate()
    per_l, flow_l_h = str(instrument["pulses_per_l"]), str(fastest_l_h(instrument))
    rate_mhz = to_scaled(per_l, 4) * to_scaled(flow_l_h, 2) // 3_600_000
    period_us, shortest_us = 10**9 // max(rate_mhz, 1), pulses.shortest_level_us(flying)
    rate = "It gives up to %d pulses a second. " % ((rate_mhz + 500) // 1000)
    debounced = shortest_us > 1000
    if period_us < 2 * shortest_us:
        cure = "Lower debounce_ms." if debounced else "Key in the register."
        raise Fault(rate + "The input counts %d at most. %s" % (500_000 // shortest_us, cure))
    # A reed contact may be closed for only a fifth of the time, and needs the slow filter.
    if debounced or box.hardware.board.startswith("esp"):
        shortest_us = max(shortest_us, _SLOW_FILTER_US)
    if period_us < 5 * shortest_us:
        text = "Short ones may be lost: see debounce_ms and the SLOW jumper."
        await interview.tell("Warning", rate + text)
