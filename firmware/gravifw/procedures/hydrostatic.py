"""Weighing in a fluid: a solid's volume and density, or the fluid's density (NMISA)."""

from gravifw.procedures import Procedure, counts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Setup
    from gravifw.run.steps import Step

_OBJECT = "Weigh the object in the fluid"
_REFERENCE = "Weigh the reference in the fluid"


class Hydrostatic(Procedure):
    modes = ("suspension", "comparison", "fluid", "fixed-support")
    questions = (
        ("mass_g", "Object's conventional mass, g", "0000.00000", "comparison"),
        (
            "reference_mass_g",
            "Conventional mass of the reference, g",
            "0000.00000",
            "comparison fluid",
        ),
        ("reference_volume_ml", "Reference's volume at 20 °C, mL", "000.00000", "comparison fluid"),
    )

    def intro(self, setup: "Setup", group: "GroupParams") -> str:
        if setup["instrument"]["mode"] != "fixed-support":
            return ""
        return (
            "Stand the vessel on the pan. Hang the holder in it from a support, touching nothing."
        )

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run.keyed import Weigh

        mode, repeats = setup["instrument"]["mode"], setup["method"]["repeats"]
        if mode == "comparison":
            yield Weigh("R", _REFERENCE, "R")
            for count in counts(repeats):
                yield Weigh("T", _OBJECT, "T " + count, conditions=True, timed=True)
                yield Weigh("R", _REFERENCE, "R " + count, timed=True)
            return
        if mode == "suspension":
            yield Weigh("zero", "Weigh with no load", "air")
            yield Weigh("air", "Weigh the object dry, in air", "air", conditions=True, joined=True)
        for count in counts(repeats):
            yield Weigh("holder", "Weigh the holder alone in the fluid", count)
            prompt = _REFERENCE if mode == "fluid" else _OBJECT
            yield Weigh("immersed", prompt, count, conditions=True, joined=True)


PROCEDURE = Hydrostatic()
