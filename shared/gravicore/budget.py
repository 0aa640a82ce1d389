"""A GUM uncertainty budget over any measurement model."""

from gravicore import stats
from gravicore.fixed import (
    ONE,
    ZERO,
    as_fixed,
    div,
    mul,
    places_for,
    quadrature,
    root,
    significant,
    to_text,
    total,
)  # fmt: skip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Inputs, Model
    from gravicore.shapes.record import Estimate

    Response = Model  # how far the result moves when its inputs move by given amounts

# Sensitivities are central differences over u/128: curvature and rounding both stay under 1e-7.
_STEPS = 128
_INFINITE_DOF = 100_000 * ONE


def uncertainty_text(u: "Fixed") -> str:
    return significant(u, 7, 14)


def differences(model: "Model", inputs: "Inputs") -> "Response":
    """Return a response by central differences (GUM 5.1.3, note 2). Works for any model."""

    def respond(moves: "Inputs") -> "Fixed":
        above, below = inputs.copy(), inputs.copy()
        for key, move in moves.items():
            step = move // _STEPS
            above[key] += step
            below[key] -= step
        return _STEPS // 2 * (model(above) - model(below)) if any(moves.values()) else ZERO

    return respond


def linear(c: "Inputs") -> "Response":
    """Return the response for known sensitivities `c`. An input not in `c` has no effect."""
    return lambda moves: as_fixed(total([c.get(key, ZERO) * moves[key] for key in moves]))


class Budget:
    """Collects the contributions of independent inputs under named lines."""

    def __init__(self, respond: "Response") -> None:
        self._respond = respond
        self._lines: "dict[str, list[Fixed]]" = {}
        self._variance = ZERO * ZERO  # GUM eq. 10: the sum of u²
        self._satterthwaite = self._variance * self._variance  # the sum of u⁴ / dof

    def add(self, line: str, u: "Fixed", dof: "Fixed | None" = None) -> None:
        """Add an uncertainty that contributes directly to the result."""
        parts = self._lines.setdefault(line, [])
        if u:
            parts.append(abs(u))
            square = u * u
            self._variance += square
            if dof:
                self._satterthwaite += div(square * square, dof)

    def vary(self, line: str, moves: "Inputs", dof: "Fixed | None" = None) -> None:
        """Add one error. `moves` is how far one standard uncertainty of it moves each input."""
        self.add(line, self._respond(moves), dof)

    def line(self, name: str) -> "Fixed":
        parts = self._lines[name]
        return total(parts) if len(parts) < 2 else quadrature(parts)

    def dof(self) -> "Fixed | None":
        """Welch-Satterthwaite, GUM eq. G.2b; None is infinite."""
        if not self._satterthwaite:
            return None
        dof = div(self._variance * self._variance, self._satterthwaite)
        return max(dof, ONE) if dof <= _INFINITE_DOF else None

    def estimate(self, value: "Fixed", coverage_pct: str) -> "Estimate":
        u, dof = root(self._variance), self.dof()
        k = stats.student_t(dof, coverage_pct)
        places = places_for(u, 7, 14)
        return {
            "value": significant(value),
            "u": to_text(u, places),
            "dof": None if dof is None else to_text(dof, 3),
            "k": to_text(k, 5),
            "U": uncertainty_text(mul(k, u)),  # GUM eq. 18
            "budget": {name: to_text(self.line(name), places - 1) for name in self._lines},
        }
