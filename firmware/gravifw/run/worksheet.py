"""The figures behind a result, as rows of the display: all that a worksheet needs."""

from gravicore import stats
from gravicore.decimals import to_places
from gravicore.fixed import div, mul, parse, significant
from gravicore.weigher import Weigher
from gravifw.run.log import in_units, reading_places, size_of_unit
from gravifw.run.results import by_size, departing, named, pair, rounded, words
from gravifw.ui import dialogs
from gravifw.ui.layout import quantity, shifted, trimmed, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Literal

    from gravicore.fixed import Fixed
    from gravicore.shapes.record import GroupParams, Result
    from gravifw.run.log import RunLog

    Repeats = Literal["volumes_ml", "errors_pct", "factors", "densities_kg_m3"]
    Scatter = Literal["sd_ml", "sd_pct", "sd_factor", "sd_kg_m3"]
    Figures = Iterator[tuple[str, str]]  # each a label and a value

# By a result's main quantity: the keys of its repeats and of their standard deviation
_REPEATS: "dict[str, tuple[Repeats, Scatter]]" = {
    "volume_ml": ("volumes_ml", "sd_ml"),
    "error_pct": ("errors_pct", "sd_pct"),
    "impurity_factor": ("factors", "sd_factor"),
    "density_kg_m3": ("densities_kg_m3", "sd_kg_m3"),
}
# The kinds of observation that hold a repeat's conditions
_MEASURED = ("filled", "tap", "after", "delivery", "start_filled", "flow", "immersed", "T")


class Worksheet:
    def __init__(self, log: "RunLog", group: "GroupParams", result: "Result") -> None:
        self._log, self._group, self._result, self._values = log, group, result, result["values"]
        self._run = Weigher(log.setup)
        self._places = reading_places("volume_ml", log.setup)
        self._mean = result["estimates"][result["main"]]["value"]
        self._like = size_of_unit(log.setup, group) or self._mean

    def text(self) -> str:
        """Return the rows as one text, which takes a third of a list's heap."""
        log, result = self._log, self._result
        codes = set(result["warnings"] + departing(log, self._group.get("volume_ml", "0"), ()))
        remarks = dialogs.warning_lines(named(log, sorted(codes)))
        remarks += ["Left out: " + each for each in log.left_out]
        text = "".join([row + "\n" for each in remarks for row in wrap(each)])
        masses_g = self._net_masses_g()
        for figures in (
            self._error_and_scatter(),
            self._limit(),
            self._conditions(masses_g),
            self._repeats(masses_g),
            self._budget(),
        ):
            for label, value in figures:
                text += "\n".join(pair(label, in_units(log.setup, value))) + "\n"
        return text[:-1]

    def _counted(self, repeats: "list[Fixed]") -> "Fixed":
        """Return the mean. It leaves out a meter's runs at a wrong flow, unless none would stay."""
        strays = self._result.get("strays", ())
        return stats.mean([x for n, x in enumerate(repeats, 1) if n not in strays] or repeats)

    def _both(self, label: str, value: str, base: str, sign: str = "") -> "Figures":
        """Give a figure in the instrument's unit and in per cent. A meter's comes in per cent."""
        main = self._result["main"]
        if main == "error_pct":
            passed_l = self._counted([parse(each) for each in self._values["references_l"]])
            size, share = (
                to_places(significant(mul(parse(value), passed_l) // 100), 4) + " L",
                value,
            )
        else:
            size = quantity(main, value, reading_places(main, self._log.setup) + 1, self._like)
            share = significant(div(100 * parse(value), parse(base)))
        share = to_places(share, 4 if abs(parse(share)) < parse("0.01") else 3)
        sign = "" if value[0] == "-" else sign
        yield label, sign + size
        yield "", sign + share + " %"

    def _error_and_scatter(self) -> "Figures":
        result, values, nominal = self._result, self._values, self._group.get("volume_ml", "")
        for name, estimate in result["estimates"].items():
            if name != result["main"]:
                value, expanded = rounded(self._log.setup, self._group, name, estimate)
                yield "Density", value
                yield "", "±" + expanded
        error = self._mean if result["main"] == "error_pct" else values.get("error_ml")
        if error:
            yield from self._both("Error", error, nominal, "+")
        scatter = values.get(_REPEATS[result["main"]][1])
        if scatter:
            yield from self._both("SD", scatter, self._mean)

    def _limit(self) -> "Figures":
        limit, values, nominal = (
            self._group.get("limit"),
            self._values,
            self._group.get("volume_ml"),
        )
        if not limit:
            return
        yield "Limit", limit["name"]
        # A meter's result has the limits that applied, which depend on the water's temperature.
        over = values.get("mpe_pct") or limit.get("mpe_pct") or limit.get("mpe_ml")
        under = values.get("mpe_under_pct") or limit.get("mpe_under_pct", limit.get("mpe_under_ml"))
        for label, size, sign in (
            ("Max error", over, "+" if under else "±"),
            ("Min error", under, "-"),
            ("Max SD", limit.get("random_ml"), ""),
            ("Max span", limit.get("span_ml"), ""),
        ):
            if size and nominal:
                yield label, sign + quantity("volume_ml", size, None, self._like)
                share = significant(div(100 * parse(size), parse(nominal)))
                yield "", sign + trimmed(to_places(share, 3)) + " %"
            elif size:
                yield label, sign + trimmed(size) + " %"

    def _net_masses_g(self) -> "list[Fixed]":
        """Return each repeat's net mass, with the balance's corrections."""
        values, accepted, weighing = self._values, self._log.accepted, self._run.weighing
        if "differences_g" in values:
            return self._of_fillings_g()
        masses_g = []
        for at, each in enumerate(accepted):
            kind = each["kind"]
            if kind in ("empty", "before", "holder", "delivery"):
                unloaded = each
            if kind == "T":
                both = weighing(each, accepted[at - 1]) + weighing(each, accepted[at + 1])
                masses_g.append(both // 2)
            elif kind in (
                "tap" if "factors" in values else "filled",
                "after",
                "immersed",
                "delivery",
            ):
                masses_g.append(weighing(each, unloaded))
        return masses_g

    def _of_fillings_g(self) -> "list[Fixed]":
        """Return each filling less the dry pycnometer. Each weighs its weights plus T - R."""
        from gravicore.evaluation import Evaluation
        from gravicore.methods.pycnometer import Series, split_series

        setup, dry = self._log.setup, split_series(self._log.accepted)[0]
        dry_g = parse(setup["instrument"]["reference_empty_g"])
        dry_g += Series(Evaluation(setup, dry), dry).difference
        weights_g = parse(setup["instrument"]["reference_filled_g"])
        return [weights_g + parse(each) - dry_g for each in self._values["differences_g"]]

    def _grams(self, mass_g: "Fixed", more_places: int = 0) -> str:
        return to_places(significant(mass_g), self._places + more_places) + " g"

    def _conditions(self, masses_g: "list[Fixed]") -> "Figures":
        values = self._values
        yield "Net mass", self._grams(self._counted(masses_g), 1)
        if "evaporation_g" in values:
            yield "Evaporated", self._grams(parse(values["evaporation_g"]), 1)
        measured = [x for x in self._log.accepted if x["kind"] in _MEASURED and "water_temp_c" in x]
        points = [self._run.site.point(x) for x in measured if x["kind"] == measured[-1]["kind"]]
        is_water = "water_model" in self._log.setup["method"]
        liquid = "Water" if is_water else "Liquid"
        yield liquid, to_places(values["water_temp_c"], 2) + " °C"
        if points[0].room:
            room = [significant(self._counted(list(x))) for x in zip(*[p.room for p in points])]
            assumed = any(point.humidity_assumed for point in points)
            yield "Air", to_places(room[0], 2) + " °C"
            yield "Pressure", to_places(room[1], 1) + " hPa"
            yield "Humidity", "assumed " * assumed + to_places(room[2], 0 if assumed else 1) + " %"
        for label, value, places, unit in (
            (liquid, values.get("water_density_kg_m3"), 3, " kg/m³"),
            ("Air" if points[0].room else "Air, assumed", values["air_density_kg_m3"], 4, " kg/m³"),
            ("Z", values.get("z_ml_g"), 6, " mL/g"),
            ("u(Z)", values.get("u_z_ml_g"), 6, " mL/g"),
            ("Weight", self._group.get("weight"), 1, ""),
            ("K", values.get("k_factor_per_l"), 4, " /L"),
            ("Flow", values.get("flow_l_h"), 3, " L/h"),
        ):
            if value:
                yield label, to_places(value, places) + unit
        setup = self._log.setup
        if "gamma_per_k" in setup["instrument"]:
            yield "Expansion", trimmed(shifted(setup["instrument"]["gamma_per_k"], 6)) + " ppm/K"
            yield "Referred to", setup["method"].get("reference_temp_c", "20") + " °C"

    def _repeats(self, masses_g: "list[Fixed]") -> "Figures":
        main, setup = self._result["main"], self._log.setup
        for number, value in enumerate(self._values.get(_REPEATS[main][0]) or (), 1):
            yield "#%d" % number, quantity(main, value, reading_places(main, setup), self._like)
            is_stray = number in self._result.get("strays", ())
            yield "off flow" if is_stray else "", self._grams(masses_g[number - 1])

    def _budget(self) -> "Figures":
        shares = by_size(self._result["estimates"][self._result["main"]]["budget"])
        total = sum(variance for variance, _ in shares) or 1
        yield "Share of variance:", ""
        for variance, source in shares[:5]:
            yield words(source), "%d %%" % ((200 * variance + total) // (2 * total))
