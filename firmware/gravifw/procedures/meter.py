"""Water meters against a weighed tank, at each flow of their plan."""

from gravicore.meter_run import band_of
from gravifw import overlays
from gravifw.procedures import Procedure, counts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Iterator

    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import Setup
    from gravifw.box import Box
    from gravifw.run.steps import Run, Step
    from gravifw.ui.interview import Interview


class Meter(Procedure):
    has_phases = True
    arithmetic = (
        "gravicore.budget",
        "gravicore.evaluation",
        "gravicore.meter_verdict",
        "gravicore.metering",
    )

    async def prepare(
        self, box: "Box", interview: "Interview", instrument: "ListedInstrument"
    ) -> None:
        await overlays.load("gravifw.menus.bench").load(box, interview, instrument)

    def intro(self, setup: "Setup", group: "GroupParams") -> str:
        from gravicore import meter_units  # late, to save heap

        instrument = setup["instrument"]
        rate = meter_units.trimmed(meter_units.rate(instrument, group["flow_l_h"]))
        if "plan" not in instrument:
            rate += " or up to 10 %% %s" % ("less" if group["flow"] == "Q3" else "more")
        elif "most_l_h" in group:
            rate += " (%s)" % meter_units.band(instrument, band_of(group))
        else:
            rate += " or the highest available"
        flying = instrument.get("start") == "flying"
        then = "and let it run past the tank" if flying else "then shut the valve"
        text = "Set the flow to %s, %s. Purge the line, %s." % (group["flow"], rate, then)
        return (
            text + " This test is %s." % group["phase"] if group["label"] != group["flow"] else text
        )

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run.flow import Flow, FlyingFlow  # late, to save heap
        from gravifw.run.keyed import Weigh
        from gravifw.run.registers import Collected, Register

        counts_pulses = "pulses_per_l" in setup["instrument"]
        flow = FlyingFlow if setup["instrument"].get("start") == "flying" else Flow
        repeats = group.get("repeats", setup["method"]["repeats"])
        for count in counts(repeats, group["flow"][:6] + " "):
            yield Weigh("before", "Weigh the tank before the flow", count)
            if not counts_pulses:
                yield Register("register_start", "", count, joined=True)
            yield flow(count, counts_pulses)
            if not counts_pulses:
                yield Register("register_end", "", count)
            yield Collected("after", "Weigh the tank after the flow", count)

    def present(self, run: "Run", result: "Result", glance: bool) -> "Awaitable[bool]":
        if "shared" in run.log.setup:
            from gravifw.run import sharing

            return sharing.present(run, result, self.arithmetic)
        return super().present(run, result, glance)


PROCEDURE = Meter()
