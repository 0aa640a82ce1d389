"""What the methods that find a vessel's volume share."""

from gravicore import plan, stats, weigher
from gravicore.budget import linear
from gravicore.density import volume_model, volume_sensitivities
from gravicore.evaluation import Evaluation, listed, positive
from gravicore.fixed import parse, places_for, to_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.budget import Budget
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Accepted, Latest
    from gravicore.shapes.record import GroupParams, Observation, Result
    from gravicore.shapes.setup import Setup


def from_pair(setup: "Setup", loaded: "Observation", unloaded: "Observation") -> "Latest":
    run = Evaluation(setup, [])
    return weigher.single(run, positive(run.weighing(loaded, unloaded)), loaded)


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
    plan.check_unit(group["volume_ml"], mean, "the readings")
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
    if plan.is_piston(run.instrument):
        from gravicore import iso8655  # imported late, to save heap

        iso8655.watch(run, points)
    else:
        run.watch_room(loaded, points)
    volumes, budget = weigh(run, masses, points, once)
    return conclude(run, group, volumes, budget)
