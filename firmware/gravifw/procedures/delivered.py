"""Volume delivered into a receiver, at one or several points of a burette (MSL)."""

from gravicore.decimals import to_scaled
from gravifw.procedures import NOMINAL, Procedure, counts
from gravifw.ui.layout import quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Setup
    from gravifw.run.steps import Step


class Delivered(Procedure):
    questions = (
        NOMINAL,
        ("division_ml", "Burette division, mL (0 for none)", "0.00", ""),
        ("drain_s", "Waiting time after delivery, s", "00", ""),
    )

    def intro(self, setup: "Setup", group: "GroupParams") -> str:
        return "Wet the instrument. Start each delivery of %s from the zero mark." % _volume(
            setup, group
        )

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run.keyed import Deliver, Weigh

        drain_s = to_scaled(setup["instrument"]["drain_s"], 0)
        for count in counts(setup["method"]["repeats"]):
            yield Weigh("before", "Weigh the receiver", count)
            yield Deliver(_volume(setup, group), drain_s, count)


def _volume(setup: "Setup", group: "GroupParams") -> str:
    return quantity("volume_ml", group["volume_ml"], None, setup["instrument"]["nominal_ml"])


PROCEDURE = Delivered()
