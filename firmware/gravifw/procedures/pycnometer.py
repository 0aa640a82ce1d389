"""A pycnometer against reference weights, in R-T-R series (NRC)."""

from gravifw import overlays
from gravifw.procedures import NOMINAL, Procedure, counts
from gravifw.ui.layout import quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Setup
    from gravifw.run.positions import Positions
    from gravifw.run.steps import Run, Step


class Pycnometer(Procedure):
    arithmetic = ("gravicore.vessels",)
    questions = (
        NOMINAL,
        ("reference_empty_g", "Reference weights for the dry series, g", "000.00000", ""),
        ("reference_filled_g", "Reference weights for each filling, g", "000.00000", ""),
    )

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        from gravifw.run.keyed import Mark, Weigh  # imported late, to save heap

        instrument, method = setup["instrument"], setup["method"]
        capped = method.get("scheme") == "capped"
        fill = "Fill, stopper, wipe, cap. Press OK" if capped else "Fill, stopper, wipe. OK at once"
        for number, count in enumerate(["dry"] + list(counts(method["repeats"]))):
            if number:
                step: Step = Mark("start_filled", fill, count, True)
            else:
                step = Mark("start_empty", "Dry the pycnometer, then press OK", count, True)
            step.note = "Series: %d weighings" % (_steps(setup) - 1)
            yield step
            grams = instrument["reference_filled_g"] if number else instrument["reference_empty_g"]
            weights = "Load the reference weights, " + quantity("reference_g", grams)
            for at in range(_steps(setup) - 1):
                if at % 2:
                    step = Weigh("T", "Load the pycnometer", timed=True)
                else:
                    step = Weigh("R", weights, timed=True)
                step.count = "%s %s%d" % (count, step.kind, at // 2 + 1)
                step.about = "Filling %d: " % number if number else "Dry: "
                step.ends_series = bool(number) and at == _steps(setup) - 2
                yield step

    async def review(self, run: "Run", positions: "Positions", position: int) -> bool:
        log, steps = run.log, _steps(run.log.setup)
        number, at = divmod(position, steps)
        if not (number and at == steps - 1 and log.is_taken(position) and run.view.draws):
            return True
        overlays.discard(("gravifw.run.loads",))
        from gravifw.run import fillings

        part, volume = log.taken[position - at : position + 1], run.view.note.partition(" ")[2]
        answer = await fillings.review(run.panel, log.setup, part, number, volume)
        overlays.discard((fillings.__name__, "gravifw.run.plot"))
        run.panel.busy()
        if isinstance(answer, str):
            positions.redo(position, answer, True)
        return bool(answer)


def _steps(setup: "Setup") -> int:
    """The steps of one series: its start, and then R, T, R and so on."""
    return 2 * setup["method"]["cycles"] + 2


PROCEDURE = Pycnometer()
