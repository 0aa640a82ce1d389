"""Guided procedures. Each module here is one, found by its name, and defines `PROCEDURE`."""

from gravifw import overlays

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Iterator
    from typing import Literal

    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.record import GroupParams, Result
    from gravicore.shapes.setup import HydrostaticMode, Setup
    from gravifw.box import Box
    from gravifw.run.log import RunLog
    from gravifw.run.positions import Positions
    from gravifw.run.shapes.station import Station
    from gravifw.run.steps import Run, Step
    from gravifw.ui.interview import Interview

    Asked = Literal[
        "nominal_ml", "division_ml", "drain_s", "reference_empty_g",
        "reference_filled_g", "mass_g", "reference_mass_g", "reference_volume_ml",
    ]  # fmt: skip
    # (key, prompt, digits to edit, the instrument's modes that ask it or "")
    Question = tuple[Asked, str, str, str]

NOMINAL: "Question" = ("nominal_ml", "Nominal volume, mL", "00000.000", "")


class Procedure:
    """What the box asks and prompts. The arithmetic is in `gravicore.methods`."""

    # What to ask about an instrument that is not on the list.
    modes: "tuple[HydrostaticMode, ...]" = ()
    questions: "tuple[Question, ...]" = ()
    has_channels = False
    has_material = True
    has_phases = False  # as found and as left
    arithmetic: "tuple[str, ...]" = ()  # modules that only its results need, to unload meanwhile

    def plan(self, setup: "Setup", group: "GroupParams") -> "Iterator[Step]":
        """Yield one group's steps. The n-th step gives the n-th accepted observation.

        Import their classes here, since the runner discards those modules before each result.
        """
        raise NotImplementedError

    def last_step(self) -> "Step | None":
        """Return a step to run after the plan, which may record more before the result."""
        return None

    def is_undisturbed(self, run: "Run") -> bool:
        """Whether the load is unchanged since the last observation, so the result may be saved."""
        return True

    def goes_on(self, setup: "Setup", group: "GroupParams") -> bool:
        """Whether the next group starts without a key press."""
        return False

    def intro(self, setup: "Setup", group: "GroupParams") -> str:
        """Return what the operator must prepare before a group's first step."""
        return ""

    def length(self, setup: "Setup", group: "GroupParams") -> str:
        """Say how long a group's series is, before it starts."""
        return "%d weighings" % sum(step.weighs for step in self.plan(setup, group))

    async def prepare(
        self, box: "Box", interview: "Interview", instrument: "ListedInstrument"
    ) -> None:
        """Ask the questions that come before each run."""

    async def review(self, run: "Run", positions: "Positions", position: int) -> bool:
        """Show more about the step that was just taken. Return False to open the menu."""
        return True

    def present(self, run: "Run", result: "Result", glance: bool) -> "Awaitable[bool]":
        """Show a result before it is recorded. Return False if the operator goes back."""
        return run.view.review(run.group, result, glance)

    def keep(self, box: "Station", log: "RunLog") -> None:
        """Save what later runs need from a finished run."""


def counts(total: int, word: str = "") -> "Iterator[str]":
    """Progress labels: "1/5", "2/5" and so on."""
    return ("%s%d/%d" % (word, number + 1, total) for number in range(total))


def load(name: str) -> Procedure:
    return overlays.load(__name__ + "." + name.replace("-", "_")).PROCEDURE
