"""A water meter against a weighed tank, at Q1, Q2 and Q3."""

from gravicore.decimals import to_scaled
from gravifw.errors import Fault
from gravifw.procedures import Procedure, counts
from gravifw.ui import dialogs
from gravifw.ui.layout import quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Instrument, Setup
    from gravifw.box import Box
    from gravifw.run.steps import Step

_SLOW_FILTER_US = 10_000  # the shortest level that passes the input with its SLOW jumper


class Meter(Procedure):
    questions = (
        ("q1_l_h", "Minimum flow Q1, L/h", "0000.00", ""),
        ("q3_l_h", "Permanent flow Q3, L/h", "000000", ""),
        ("pulses_per_l", "Pulses per litre (0 to key in readings)", "0000.000", ""),
        ("line_pressure_kpa", "Line pressure, kPa gauge", "0000", ""),
    )
    has_material = False

    async def prepare(self, box: "Box", instrument: "Instrument") -> bool:
        """Check that the input can count the pulses at Q3. Lost pulses would mimic a slow meter."""
        if "pulses_per_l" not in instrument or "q3_l_h" not in instrument:
            return True
        pulses, flying = box.hardware.pulses, instrument.get("start") == "flying"
        if flying:
            pulses.gate()
        per_l, flow_l_h = str(instrument["pulses_per_l"]), str(instrument["q3_l_h"])
        rate_mhz = to_scaled(per_l, 4) * to_scaled(flow_l_h, 2) // 3_600_000
        period_us, shortest_us = 10**9 // max(rate_mhz, 1), pulses.shortest_level_us(flying)
        rate = "Q3 gives %d pulses a second. " % ((rate_mhz + 500) // 1000)
        debounced = shortest_us > 1000
        if period_us < 2 * shortest_us:
            cure = "Lower debounce_ms." if debounced else "Key in the register."
            raise Fault(rate + "The input counts %d at most. %s" % (500_000 // shortest_us, cure))
        # A reed contact may be closed for only a fifth of the time, and needs the slow filter.
        if debounced or box.hardware.board.startswith("esp"):
            shortest_us = max(shortest_us, _SLOW_FILTER_US)
        if period_us < 5 * shortest_us:
            text = "Short ones may be lost: see debounce_ms and the SLOW jumper."
            return await dialogs.tell(box.panel, "Warning", rate + text)
        return True

    def intro(self, setup: "Setup", group: "GroupParams") -> str:
        flow = quantity("flow_l_h", group["flow_l_h"])
        # A flow outside this band does not count.
        slack = "less" if group["flow"] == "Q3" else "more"
        flying = setup["instrument"].get("start") == "flying"
        then = "and let it run past the tank" if flying else "then shut the valve"
        text = "Set the flow to %s, %s or up to 10 %% %s. Purge the line, %s."
        return text % (group["flow"], flow, slack, then)

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run.flow import Flow, FlyingFlow, Register  # late, to save heap
        from gravifw.run.keyed import Weigh

        counts_pulses = "pulses_per_l" in setup["instrument"]
        flow = FlyingFlow if setup["instrument"].get("start") == "flying" else Flow
        unit = ", " + setup["instrument"].get("register_unit", "L")
        for count in counts(setup["method"]["repeats"], group["flow"] + " "):
            yield Weigh("before", "Weigh the tank before the flow", count)
            if not counts_pulses:
                yield Register(
                    "register_start", "Register before the flow" + unit, count, joined=True
                )
            yield flow(count, counts_pulses)
            if not counts_pulses:
                yield Register("register_end", "Register after the flow" + unit, count)
            yield Weigh("after", "Weigh the tank after the flow", count)


PROCEDURE = Meter()
