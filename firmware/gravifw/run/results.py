"""The screen of a result."""

from gravicore import departures, rounding
from gravicore.decimals import to_places, to_scaled
from gravifw.run.log import size_of_unit
from gravifw.ui.layout import big, plain, shifted, spread, unit_for, wrap
from gravifw.ui.screen import COLUMNS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from gravicore.shapes.record import Estimate, GroupParams, Result
    from gravicore.shapes.setup import Setup
    from gravifw.run.log import RunLog
    from gravifw.ui.screen import Row


def verdict_text(result: "Result") -> str:
    return result["verdict"] or ("no verdict" if "no-verdict" in result["warnings"] else "no limit")


def rounded(
    setup: "Setup", group: "GroupParams", name: str, estimate: "Estimate"
) -> "tuple[str, str]":
    unit, shift = unit_for(name, size_of_unit(setup, group) or estimate["value"])
    both = rounding.to_uncertainty(shifted(estimate["value"], shift), shifted(estimate["U"], shift))
    return both[0] + unit, both[1] + unit


def pair(left: str, right: str) -> "list[str]":
    """Return one row, or two if one would cut either text."""
    fits = len(left) + len(right) < COLUMNS
    return [spread(left, right)] if fits else [left, spread("", right)]


def by_size(budget: "dict[str, str]") -> "list[tuple[int, str]]":
    """List a budget's (variance, name), largest first."""
    return sorted([(to_scaled(u, 15) ** 2, name) for name, u in budget.items()], reverse=True)


def words(name: str) -> str:
    return name.replace("_", " ")


def departing(log: "RunLog", volume_ml: str, codes: "Iterable[str]") -> "list[str]":
    """Return the departures among these warnings, and those of the run and its plan."""
    of_plan = ["partial-test"] * departures.is_partial(log.setup)
    return departures.among(log.setup, volume_ml, list(codes) + log.of_run() + of_plan)


def named(log: "RunLog", codes: "list[str]") -> "list[str]":
    """Put the fillings that a warning is about, if any, before its code."""
    if not any(code in ("cap-leaks", "early-part-used", "loss-not-linear") for code in codes):
        return codes
    from gravifw.run import fillings

    return fillings.named(log, codes)


def summary(log: "RunLog", result: "Result", group: "GroupParams", last_line: str) -> "list[Row]":
    """Lay out a result. It shows the last rejected reading, or else the largest budget line."""
    estimate, left_out = result["estimates"][result["main"]], log.left_out
    value, expanded = rounded(log.setup, group, result["main"], estimate)
    verdict, count = verdict_text(result).upper(), len(result["warnings"])
    lines = [spread("±" + expanded, "k=" + to_places(estimate["k"], 2))]
    if "flow" in group:
        from gravicore.meter_units import registration

        lines += ["Error " + value] * (not left_out)
        value = registration(estimate["value"], estimate["U"]) + " %"
    elif not left_out:
        lines.append("Most: " + words(by_size(estimate["budget"])[0][1]))
    if verdict == "PASS" and departing(log, group.get("volume_ml", "0"), result["warnings"]):
        lines.append("PASS with departures")
        lines += wrap("%d left out: %s" % (len(left_out), left_out[-1])) if left_out else []
    elif left_out:
        lines += [spread(verdict, "%d left out:" % len(left_out))] + wrap(left_out[-1])
    else:
        limit = group.get("limit")
        beside = "%d warn." % count if count else limit["name"] if limit else ""
        lines.append(spread(verdict, beside if len(verdict + beside) < COLUMNS else ""))
    return big(value) + plain(lines + [last_line], 4)
