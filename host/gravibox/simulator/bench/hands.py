"""What physically happens on the bench when someone does as the display says."""

from gravibox.simulator.bench import physics
from gravibox.simulator.bench.chance import Chance
from gravibox.simulator.bench.stroke import Stroke
from gravibox.simulator.bench.water_line import WaterLine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravibox.simulator.bench.machine import Rig
    from gravibox.simulator.bench.shapes import Job

_GLASS_G_ML = 2.23
_COMPRESSIBILITY_PER_KPA = 0.46e-6
_ML_PER_UNIT = {"µL": 0.001, "mL": 1.0, "L": 1000.0}
_KNOCK_G, _KNOCK_MS = 0.1, 300
_WEIGHTS_FROM = "Load the reference weights, "


def _amount(prompt: str) -> "tuple[float, str]":
    """The first number in a prompt, and the word after it."""
    words = prompt.replace(",", " ").split()
    at = [index for index, word in enumerate(words) if word[0].isdigit()][0]
    return float(words[at]), words[at + 1].rstrip(".")


class Hands:
    """Handles one instrument, by its entry on the box and by the `truth` about it."""

    def __init__(self, rig: "Rig", job: "Job", seed: int) -> None:
        self._rig = rig
        self._listed = job["instrument"]
        self._truth = job["truth"]
        self._chance = Chance(seed * 104729 + 12345)
        self._vessel_g = self._truth.get("vessel_g", 0.0)
        self._held_g = 0.0  # true mass of the water in the vessel, at `_held_ms`
        self._held_ms = 0
        self._vessel_on_pan = False
        self._deliveries = 0
        self.stroke: Stroke | None = None  # under way
        self._knocked_until_ms = 0
        self.line = WaterLine(rig, job, self._collect, self._scatter)

    def follow(self, prompt: str) -> None:
        for start, action in (
            ("Weigh it empty", self._empty),
            ("Dry the pycnometer", self._empty),
            ("Fill", self._fill),
            ("Deliver", self._deliver),
            ("Blank: open", self.knock),
            ("Weigh the receiver", self._place),
            ("Let the vessel", self._place),
            ("Load the pycnometer", self._place),
            (_WEIGHTS_FROM, self._weights),
            ("Weigh the tank before", self._empty),
            ("Set the flow", self.line.set_flow),
            ("Set ", self._place),
            ("Divert into", self.line.divert),
            ("At ", bool if "the box" in prompt else self.line.open_valve),
            ("Weigh with no load", self._unload),
            ("Weigh the holder", self._immerse),
            ("Weigh the object", self._immerse),
            ("Weigh the reference", self._immerse),
        ):
            if prompt.startswith(start):
                action(prompt)
                break
        self.tick()

    def tick(self) -> None:
        """Let water flow and evaporate."""
        now_ms = self._rig.now_ms()
        self.line.tick()
        if self.stroke and now_ms > self.stroke.end_ms:
            self._hold(self._water_now_g() + self.stroke.added_g(now_ms))
            self.stroke = None
        if self._vessel_on_pan:
            water_g = self._water_now_g() + (self.stroke.added_g(now_ms) if self.stroke else 0)
            volume_ml = self._vessel_g / _GLASS_G_ML + water_g / self._water_g_ml()
            self._load(self._vessel_g + water_g, volume_ml, self._air_g_ml())
            self._vessel_on_pan = True

    def knock(self, prompt: str = "") -> None:
        """The pan swings by as much as a pipette might add, and settles where it was."""
        self._knocked_until_ms = self._rig.now_ms() + _KNOCK_MS

    @property
    def is_knocking(self) -> bool:
        return self._rig.now_ms() < self._knocked_until_ms

    def _water_g_ml(self) -> float:
        return physics.water_g_ml(self._rig.pt100.temp_c)

    def _air_g_ml(self) -> float:
        air = self._rig.air
        fixed = self._truth.get("air_g_ml")
        return fixed or physics.air_g_ml(air.temp_c, air.pressure_hpa, air.humidity_pct)

    def _expansion(self, gamma_per_k: "str | None") -> float:
        return 1 + float(gamma_per_k or 0) * (self._rig.pt100.temp_c - 20)

    def _scatter(self, deviation: "float | None") -> float:
        return (deviation or 0) * self._chance.normal()

    def _water_now_g(self) -> float:
        held_s = (self._rig.now_ms() - self._held_ms) / 1e3
        wicking_g_s, wicking_s = self._truth.get("wicking", (0, 0))
        lost_g = self._truth.get("evaporation_g_s", 0.0) * held_s
        lost_g += wicking_g_s * min(held_s, wicking_s)
        return max(0.0, self._held_g - lost_g)

    def _hold(self, water_g: float) -> None:
        self._held_g, self._held_ms = water_g, self._rig.now_ms()

    def _load(self, mass_g: float, volume_ml: float, fluid_g_ml: float) -> None:
        self._vessel_on_pan = False
        shown_g = physics.indicated_g(mass_g, volume_ml, fluid_g_ml, self._air_g_ml())
        self._rig.balance.load_g = shown_g + _KNOCK_G * self.is_knocking

    def _dose_g(self, nominal_ml: float) -> float:
        volume_ml = nominal_ml * self._truth["ratio"] + self._scatter(self._truth.get("scatter_ml"))
        return volume_ml * self._expansion(self._listed.get("gamma_per_k")) * self._water_g_ml()

    def _place(self, prompt: str) -> None:
        if not self._held_g:
            self._hold(self._truth.get("first_water_g", 0.0))
        self._vessel_on_pan = True

    def _unload(self, prompt: str) -> None:
        self._load(0, 0, 0)

    def _empty(self, prompt: str) -> None:
        self._hold(0.0)
        self._vessel_on_pan = True

    def _fill(self, prompt: str) -> None:
        factor = self._truth["impurity_factor"] if "tap water" in prompt else 1
        water_g = self._dose_g(float(self._listed["nominal_ml"]))
        # Buoyancy is computed for pure water; at 0.03 % impurity the error is under 0.4 ppm.
        self._hold(water_g * factor)
        self._vessel_on_pan = True

    def _deliver(self, prompt: str) -> None:
        self._place(prompt)
        given = self._truth.get("weighings")
        if given:
            grams, self._rig.pt100.temp_c = given[self._deliveries % len(given)]
            per_g = physics.indicated_g(1, 1 / self._water_g_ml(), *[self._air_g_ml()] * 2)
            self._hold(self._water_now_g() + grams / per_g)
        else:
            amount, unit = _amount(prompt)
            dose_g, now_ms = self._dose_g(amount * _ML_PER_UNIT[unit]), self._rig.now_ms()
            if "handling" in self._truth:
                self.stroke = Stroke(self._truth["handling"], self._chance, dose_g, now_ms)
            else:
                self._hold(self._water_now_g() + dose_g)
        self._deliveries += 1

    def _weights(self, prompt: str) -> None:
        mass_g = _amount(prompt)[0]  # at 8000 kg/m³ conventional and true mass are equal
        self._load(mass_g, mass_g / physics.WEIGHTS_G_ML, self._air_g_ml())

    def _immerse(self, prompt: str) -> None:
        mass_g = volume_ml = 0.0
        if "reference" in prompt:
            volume_ml = float(self._listed["reference_volume_ml"])
            mass_g = physics.true_mass_g(float(self._listed["reference_mass_g"]), volume_ml)
            volume_ml *= self._expansion(self._listed.get("reference_gamma_per_k"))
        elif "object" in prompt:
            mass_g = physics.true_mass_g(self._truth["mass_g"], self._truth["volume_ml"])
            volume_ml = self._truth["volume_ml"] * self._expansion(self._listed.get("gamma_per_k"))
        if "in air" in prompt:
            self._load(mass_g, volume_ml, self._air_g_ml())
        elif self._listed.get("mode") == "fixed-support":
            # The pan carries the vessel, and feels the body as that much more water.
            water_g = volume_ml * self._water_g_ml() + self._scatter(self._truth.get("scatter_g"))
            self._load(150 + water_g, 130 + volume_ml, self._air_g_ml())
        else:
            fluid_g_ml = self._truth.get("fluid_g_ml") or self._water_g_ml()
            mass_g += 4.0 + self._scatter(self._truth.get("scatter_g"))
            self._load(mass_g, volume_ml + 0.5, fluid_g_ml)

    def _collect(self, line_ml: float) -> None:
        line_kpa = self._truth.get("line_kpa") or float(self._listed.get("line_pressure_kpa", 0))
        squeezed = 1 + _COMPRESSIBILITY_PER_KPA * line_kpa
        self._hold(self._held_g + line_ml * squeezed * self._water_g_ml())
