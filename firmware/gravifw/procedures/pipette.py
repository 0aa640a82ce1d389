"""Piston pipettes (ISO 8655-6), hands-free: no key and no taring between deliveries."""

from gravicore.decimals import to_scaled
from gravicore.methods.pipette import channels_of
from gravicore.plan import is_check
from gravifw.procedures import NOMINAL, Procedure, counts
from gravifw.ui.layout import quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Setup
    from gravifw.run.steps import Run, Step

_PRE_WETS = 5  # ISO 8655-6


class Pipette(Procedure):
    questions = (NOMINAL,)
    has_channels = has_phases = True
    has_material = False
    arithmetic = ("gravicore.budget", "gravicore.evaluation", "gravicore.vessels")

    def length(self, setup: "Setup", group: "GroupParams") -> str:
        return "%d deliveries" % setup["method"]["repeats"]

    def intro(self, setup: "Setup", group: "GroupParams") -> str:
        instrument = setup["instrument"]
        if group["channel"] != channels_of(instrument)[0]:
            return ""
        phase = "check" if is_check(setup["method"]) else group["phase"]
        text = "Set %s (%s). " % (quantity("volume_ml", group["volume_ml"]), phase)
        times, many = setup["method"].get("pre_wets", _PRE_WETS), instrument["channels"] > 1
        if instrument["apparatus"] != "pipette":
            text += "Prime it until no air is left."
        else:
            text += "Fit new tips" if many else "Fit a new tip"
            text += (
                " and pre-wet %s %d times." % ("them" if many else "it", times) if times else "."
            )
        first = group["volume_ml"] == instrument["points_ml"][0]
        if first and group["phase"] != instrument["phases"][0]:
            return "Adjust the pipette now. " + text
        return text

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run import handsfree  # imported late, to save heap

        instrument, method = setup["instrument"], setup["method"]
        prompt = with_new_tip = "Deliver " + quantity("volume_ml", group["volume_ml"])
        if instrument["channels"] > 1:
            prompt += " from channel %d" % group["channel"]
            with_new_tip += " ch %d" % group["channel"]
        times = method.get("pre_wets", _PRE_WETS)
        with_new_tip += " with new, pre-wet tip" if times else " with a new tip"
        for index, count in enumerate(counts(method["repeats"])):
            step = handsfree.Watch("delivery", prompt, count, conditions=True)
            is_new = not index % method.get("deliveries_per_tip", method["repeats"])
            if is_new and instrument.get("apparatus") == "pipette":
                step.pre_wets, step.prompt = times, with_new_tip if index else prompt
            yield step
        for index, count in enumerate(counts(setup["method"]["blanks"], "blank ")):
            if group["channel"] == channels_of(instrument)[0]:
                from gravifw.run.blanks import Blank  # imported late, to save heap

                yield Blank(count, group["volume_ml"])
            else:
                yield handsfree.SharedBlank(count, index)

    def last_step(self) -> "Step":
        from gravifw.run.handsfree import Finish

        return Finish("finish", "Leave the vessel for a moment")

    def is_undisturbed(self, run: "Run") -> bool:
        reading, last = run.balance.reading, run.log.last_cycle
        if not (last and reading and reading.grams and reading.stable):
            return True
        gain_ng = to_scaled(reading.grams, 9) - to_scaled(last["reading_g"], 9)
        digit_ng = to_scaled(run.log.setup["equipment"]["balance"]["resolution_g"], 9)
        return gain_ng <= to_scaled(run.group["volume_ml"], 9) // 25 + 10 * digit_ng

    def goes_on(self, setup: "Setup", group: "GroupParams") -> bool:
        return group["channel"] < channels_of(setup["instrument"])[-1]


PROCEDURE = Pipette()
