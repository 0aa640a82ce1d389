"""The departures that are known before a run, so that the operator can still put them right."""

from gravicore import departures, plan
from gravicore.errors import InputError
from gravicore.evaluation import Evaluation
from gravicore.fixed import parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.record import Conditions
    from gravicore.shapes.setup import Setup


def expected_departures(setup: "Setup", conditions: "Conditions") -> "list[str]":
    """List those that the plan would have if the conditions stayed as they are now."""
    run, method = Evaluation(setup, []), setup["method"]
    if "decision" not in method or run.instrument["procedure"] == "meter":
        return []  # it has no verdict, or does not depend on a laboratory's conditions
    run.warn({"partial-test": departures.is_partial(setup)})
    run.warn({"no-evaporation-blank": method.get("blanks") == 0})
    try:
        points = [run.site.point(conditions)] * method["repeats"]
    except InputError:
        points = []  # the first step says what is wrong with them
    if points and plan.is_piston(run.instrument):
        from gravicore import iso8655

        iso8655.watch(run, points)
    elif points:
        run.watch_room([{"kind": "empty", "reading_g": "0"}], points)
    smallest_ml = min(run.instrument.get("points_ml", "0"), key=parse)
    return departures.among(setup, smallest_ml, run.warnings)
