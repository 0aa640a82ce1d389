"""From readings to a net mass and one volume. It needs no budget, so a run can do without one."""

from gravicore.conditions import Site
from gravicore.density import volume_model
from gravicore.errors import InputError
from gravicore.fixed import ONE, SLACK, mul, parse, significant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.conditions import Point
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Inputs, Latest
    from gravicore.shapes.record import Observation
    from gravicore.shapes.setup import Setup


class Weigher:
    """The balance's corrections, the conditions and the constants of one setup."""

    def __init__(self, setup: "Setup") -> None:
        self.instrument = setup["instrument"]
        self.method = method = setup["method"]
        self.site = Site(setup)
        self._balance = setup["equipment"]["balance"]
        self._scale = ONE + parse(self._balance["correction_rel"])
        self._table = None
        if "loads_g" in self._balance:
            from gravicore.load_table import LoadTable

            self._table = LoadTable(self._balance)
        self._constants: "Inputs" = {
            "f": parse(method.get("impurity_factor", "1")),
            "weights": parse(method["weights_density_kg_m3"]) // 1000,
            "gamma": parse(self.instrument.get("gamma_per_k", "0")),
            "t0": parse(method.get("reference_temp_c", "20")),
        }

    def weighing(self, loaded: "Observation", unloaded: "Observation") -> "Fixed":
        """Return a net mass. For a pipette's cycle, which holds both readings, pass it twice."""
        if "reading_g" not in loaded or "reading_g" not in unloaded:
            raise InputError("Missing reading_g")
        before_g = unloaded["before_g"] if "before_g" in unloaded else unloaded["reading_g"]
        return self.net(parse(loaded["reading_g"]), parse(before_g))

    def net(self, loaded_g: "Fixed", unloaded_g: "Fixed") -> "Fixed":
        """The difference of two readings, with the balance's corrections."""
        if self._table:
            loaded_g += self._table.correction_g(loaded_g)
            unloaded_g += self._table.correction_g(unloaded_g)
        return mul(loaded_g - unloaded_g, self._scale)

    def inputs(self, point: "Point", own: "Inputs") -> "Inputs":
        own.update(self._constants)
        own["t"], own["water"], own["air"] = point.t, point.water, point.air
        return own


def single(run: Weigher, mass_g: "Fixed", loaded: "Observation") -> "Latest":
    """The volume of one net mass, at the conditions of its weighing."""
    return "volume_ml", significant(volume_model(run.inputs(run.site.point(loaded), {"m": mass_g})))


def stroke_g(run: Weigher, delivery: "Observation", selected_ml: "Fixed") -> "Fixed":
    """Return a stroke's net mass. An empty stroke is valid, and may be slightly negative."""
    gain_g = run.weighing(delivery, delivery)
    if 20 * (gain_g + SLACK) < -selected_ml:
        raise InputError("Net mass is negative")
    return gain_g
