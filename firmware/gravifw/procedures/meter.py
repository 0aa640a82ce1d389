"""A water meter against a weighed tank, at Q1, Q2 and Q3."""

from gravifw.procedures import Procedure, counts
from gravifw.ui.layout import quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Instrument, Setup
    from gravifw.box import Box
    from gravifw.run.steps import Step
    from gravifw.ui.interview import Interview


class Meter(Procedure):
    questions = (
        ("q1_l_h", "Minimum flow Q1, L/h", "0000.00", ""),
        ("q3_l_h", "Permanent flow Q3, L/h", "000000", ""),
        ("pulses_per_l", "Pulses per litre (0 to key in readings)", "0000.000", ""),
        ("line_pressure_kpa", "Line pressure, kPa gauge", "0000", ""),
    )
    has_material = False

    async def prepare(self, box: "Box", interview: "Interview", instrument: "Instrument") -> None:
        if "pulses_per_l" in instrument and "q3_l_h" in instrument:
            from gravifw.run import pulse_rate  # apart, so that it is unloaded for the run

            await pulse_rate.check(box, interview, instrument)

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
