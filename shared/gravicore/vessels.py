"""What the methods that find a vessel's volume share."""

from gravicore import stats
from gravicore.budget import linear
from gravicore.decimals import product
from gravicore.density import volume_model, volume_sensitivities
from gravicore.errors import InputError, WrongUnit
from gravicore.evaluation import Evaluation, is_check, is_piston, listed, positive
from gravicore.fixed import SLACK, parse, places_for, significant, to_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted, Latest
    from gravicore.shapes.record import GroupParams, Observation, Result
    from gravicore.shapes.setup import Instrument, Setup

SMALL_UL = 50  # up to this volume, the loss from an open evaporation trap matters (ISO 8655-6)
_ABSURD = 200  # a volume this many times too large or small is in the wrong unit


def group(setup: "Setup", volume_ml: str) -> "GroupParams":
    from gravicore import limits  # imported late, to save heap

    find = limits.for_check if is_check(setup["method"]) else limits.for_volume
    limit = find(setup["instrument"], volume_ml)
    return {"label": volume_ml + " mL", "volume_ml": volume_ml, "limit": limit}


def choose_points(instrument: "Instrument", shares: "tuple[str, ...]") -> None:
    """Unless they are given, the test points are these shares of the nominal volume."""
    nominal = instrument["nominal_ml"]
    if "points_ml" not in instrument:
        instrument["points_ml"] = [product(share, nominal) for share in shares]
    elif max([parse(point) for point in instrument["points_ml"]]) > parse(nominal):
        raise InputError("points_ml must not exceed nominal_ml; both are in mL")
    check_unit(nominal, max(map(parse, instrument["points_ml"])), "the test points")


def check_unit(nominal_ml: str, found_ml: "Fixed", source: str) -> None:
    """Raise if two volumes differ so much that µL, mL and L must have been confused."""
    small, large = sorted([parse(nominal_ml), found_ml])
    if large > _ABSURD * small:
        unit = "µL" if small == found_ml else "L"
        raise WrongUnit(
            "%s mL does not fit %s: is it %s %s?" % (nominal_ml, source, nominal_ml, unit)
        )


def single(run: Evaluation, mass_g: "Fixed", loaded: "Observation") -> "Latest":
    """The volume of one net mass, at the conditions of its weighing."""
    return "volume_ml", significant(volume_model(run.inputs(run.site.point(loaded), {"m": mass_g})))


def stroke_g(run: Evaluation, delivery: "Observation", selected_ml: "Fixed") -> "Fixed":
    """Return a stroke's net mass. An empty stroke is valid, and may be slightly negative."""
    gain_g = run.weighing(delivery, delivery)
    if 20 * (gain_g + SLACK) < -selected_ml:
        raise InputError("Net mass is negative")
    return gain_g


def from_pair(setup: "Setup", loaded: "Observation", unloaded: "Observation") -> "Latest":
    run = Evaluation(setup, [])
    return single(run, positive(run.weighing(loaded, unloaded)), loaded)


def weigh(
    run: Evaluation, masses: "list[Fixed]", points: "list[Point]", once: int
) -> "tuple[list[Fixed], Budget]":
    """Return the volumes and their budget.

    `once` is the number of readings taken once for all repeats, such as the dry weighing.
    Empties `points` to free the heap, which is at its fullest while a budget is made.
    """
    volumes = [volume_model(run.inputs(point, {"m": m})) for m, point in zip(masses, points)]
    mean, mass = run.site.mean(points), stats.mean(masses)
    points.clear()
    errors = run.shared_errors(mean)
    run.note_conditions(mean, errors)
    budget = run.budget(linear(volume_sensitivities(run.inputs(mean, {"m": mass}))), errors)
    run.vary_scale(budget, {"m": mass})
    budget.vary("weighing", {"m": run.u_weighing(once, 2 * (2 - once), stats.variance(masses))})
    return volumes, budget


def conclude(
    run: Evaluation, group: "GroupParams", volumes: "list[Fixed]", budget: "Budget"
) -> "Result":
    """Add the scatter and the meniscus, and judge the mean against the group's limit."""
    budget.add("repeatability", *run.repeatability(volumes))
    if "u_meniscus_ml" in run.instrument:
        budget.add("meniscus", parse(run.instrument["u_meniscus_ml"]))
    mean, values = stats.mean(volumes), run.values
    check_unit(group["volume_ml"], mean, "the readings")
    run.nominal_ml = parse(group["volume_ml"])
    error = mean - run.nominal_ml
    values["volumes_ml"], values["sd_ml"] = listed(volumes)
    values["error_ml"] = to_text(error, places_for(mean) - 2)
    result = run.result(len(volumes), ("volume_ml", mean, budget))
    limit = group.get("limit")
    if limit:
        from gravicore import decision  # imported late, to save heap

        decision.judge_volume(run, result, error, limit)
    return result


def from_pairs(
    setup: "Setup", group: "GroupParams", pairs: "list[Accepted]", once: int
) -> "Result":
    """The result of (unloaded, loaded) pairs of observations."""
    loaded = [pair[1] for pair in pairs]
    run = Evaluation(setup, [each for pair in pairs for each in pair])
    masses = [positive(run.weighing(pair[1], pair[0])) for pair in pairs]
    points = [run.site.point(each) for each in loaded]
    if is_piston(run.instrument):
        from gravicore import iso8655  # imported late, to save heap

        iso8655.watch(run, points)
    else:
        run.watch_room(loaded, points)
    volumes, budget = weigh(run, masses, points, once)
    return conclude(run, group, volumes, budget)
