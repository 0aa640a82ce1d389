"""An uncertainty budget: named inputs, propagated by GTC's automatic differentiation."""

import math
import threading

from gravibox.crosscheck.inputs import Real, gtc
from gravicore.shapes.record import EstimateOf

# GTC numbers its inputs from one unguarded counter, and records are checked in several threads.
LOCK = threading.RLock()

_INFINITE_DOF = 1e5


def student_t(dof: float, coverage_pct: float = 95) -> float:
    return float(gtc().reporting.k_factor(max(dof, 1), coverage_pct))


class Budget:
    def __init__(self) -> None:
        self._lines: dict[str, list[Real]] = {}

    def input(self, line: str, value: float, u: float, dof: float = math.inf) -> Real:
        """Add an independent input, which is reported under `line`."""
        inputs = self._lines.setdefault(line, [])
        if not u:
            return value
        inputs.append(gtc().ureal(value, u, dof))
        return inputs[-1]

    def error(self, line: str, u: float, dof: float = math.inf) -> Real:
        """Add an input whose best estimate is zero."""
        return self.input(line, 0.0, u, dof)

    def estimate(self, value: float, model: Real, coverage_pct: float) -> EstimateOf[float]:
        """Give `value` the uncertainty of `model`: the same quantity at the mean conditions."""
        u = float(gtc().uncertainty(model))
        dof = float(gtc().dof(model)) if u else math.inf
        k = student_t(dof, coverage_pct)
        return {
            "value": value,
            "u": u,
            "dof": dof if dof <= _INFINITE_DOF else None,
            "k": k,
            "U": k * u,
            "budget": {line: self._combined(model, line) if u else 0.0 for line in self._lines},
        }

    def _combined(self, model: Real, line: str) -> float:
        return math.hypot(*(gtc().reporting.u_component(model, each) for each in self._lines[line]))
