"""Volume to contain: one dry weighing, then several fills (MSL)."""

from gravifw.procedures import NOMINAL, Procedure, counts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Setup
    from gravifw.run.steps import Step


class Contained(Procedure):
    questions = (NOMINAL,)

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run.keyed import Weigh

        yield Weigh("empty", "Weigh it empty and dry", "dry")
        for count in counts(setup["method"]["repeats"]):
            yield Weigh("filled", "Fill to the mark and weigh it", count, conditions=True)


PROCEDURE = Contained()
