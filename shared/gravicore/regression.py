"""Least-squares lines, for extrapolating a weighing back in time (NRC eq. 2-7, GUM H.3)."""

from gravicore import stats
from gravicore.errors import InputError
from gravicore.fixed import ONE, ZERO, div, field, mul, mul_div, parse, total

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed, Square
    from gravicore.shapes.methods import Accepted

# A bend must exceed its 95 % limit by this factor, so that noise seldom raises a warning.
_BEND_MARGIN = 3
_KINK_MARGIN = 2


def _moment(a: "list[Fixed]", b: "list[Fixed]") -> "Square":
    """n Σab - Σa Σb, exactly."""
    return len(a) * total([p * q for p, q in zip(a, b)]) - total(a) * total(b)


class Line:
    """y = intercept + slope x. The residual variance s² is not taken below `least_variance`."""

    def __init__(self, x: "list[Fixed]", y: "list[Fixed]", least_variance: "Square") -> None:
        n = len(x)
        if n < 3:
            raise InputError("A line fit needs three readings or more")
        self._x, self._y = x, y
        self._d = d = _moment(x, x)  # GUM eq. H.13g
        if not d:
            raise InputError("A line fit needs readings at different times")
        xy = _moment(x, y)
        self.dof = n - 2
        self.slope = div(xy, d)  # H.13b
        self.intercept = (total(y) + mul_div(-total(x), xy, d)) // n  # H.13a
        self._residuals = (_moment(y, y) - mul_div(xy, xy, d)) // n  # their sum of squares
        self._s2 = max(self._residuals // self.dof, least_variance)  # H.13f

    def variance_at(self, x: "Fixed" = ZERO) -> "Square":
        """Return the variance of the fitted value at x (GUM eq. H.13c)."""
        return mul_div(self._s2, total([(each - x) * (each - x) for each in self._x]), self._d)

    def slope_variance(self) -> "Square":
        return mul_div(len(self._x) * self._s2, ONE * ONE, self._d)  # H.13d

    def is_bent(self, least_variance: "Square") -> bool:
        """Whether a term in x² would be clearly significant."""
        x = self._x
        if self.dof < 2 or len(set(x)) < 3:
            return False
        explained = self._explained([mul(each, each) for each in x])[0]
        left = max((self._residuals - explained) // (self.dof - 1), least_variance)
        limit = _BEND_MARGIN * stats.student_t((self.dof - 1) * ONE)
        return explained > mul(mul(left, limit), limit)

    def turns_up(self, other: "Line", margin: int, least_variance: "Square") -> bool:
        """Whether the slope clearly rises at some reading. `other` helps to estimate the noise."""
        dof = self.dof - 1 + other.dof
        limit = margin * stats.student_t(dof * ONE)
        for knot in sorted(set(self._x))[1:-1]:
            explained, rises = self._explained([max(each - knot, ZERO) for each in self._x])
            left = max((self._residuals - explained + other._residuals) // dof, least_variance)
            if rises and explained > mul(mul(left, limit), limit):
                return True
        return False

    def _explained(self, term: "list[Fixed]") -> "tuple[Square, bool]":
        """Return the sum of squares that an extra term explains, and whether its sign is plus."""
        along = div(_moment(term, self._x), self._d)
        q = [own - mul(along, x) for own, x in zip(term, self._x)]  # what x cannot explain
        qy = _moment(q, self._y)
        return mul_div(qy, qy, len(q) * _moment(q, q)), qy > 0


def fit_series(
    readings: "Accepted", start_s: "Fixed", least_variance: "Square"
) -> "tuple[Line, Line]":
    """Lines through the T and through the R readings, against the time since the start."""
    columns: "dict[str, tuple[list[Fixed], list[Fixed]]]" = {"T": ([], []), "R": ([], [])}
    for reading in readings:
        if reading.get("kind") not in columns or "reading_g" not in reading:
            raise InputError("A series holds only R and T readings")
        times_s, grams = columns[reading["kind"]]
        times_s.append(field(reading.get("time_s"), "time_s") - start_s)
        grams.append(parse(reading["reading_g"]))
    for kind, (times_s, _) in columns.items():
        if len(times_s) < 3:
            raise InputError("A series needs three %s readings or more" % kind)
    test, reference = [Line(columns[kind][0], columns[kind][1], least_variance) for kind in "TR"]
    return test, reference


def before_the_kink(readings: "Accepted", start_s: "Fixed", rounding: "Square") -> "Accepted":
    """Drop the T readings from after the loss slowed, as the water fell below the joint (NRC)."""
    test, reference = fit_series(readings, start_s, rounding)
    early, kept, margin = list(readings), test, _KINK_MARGIN
    while kept.turns_up(reference, margin, rounding):
        if kept.dof == 1:
            if test.is_bent(rounding):
                return readings  # a smooth curve, which has its own warning
            raise InputError("Evaporation slowed too early to extrapolate. Fill again")
        times_s = [
            (parse(each["time_s"]), at) for at, each in enumerate(early) if each["kind"] == "T"
        ]
        del early[max(times_s)[1]]
        kept, margin = fit_series(early, start_s, rounding)[0], 1  # now that a kink is known
    return early
