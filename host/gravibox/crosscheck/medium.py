"""The liquid and the air of a weighing: corrected conditions, densities and their uncertainty."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gravibox.common.errors import BadInput
from gravibox.crosscheck import densities
from gravibox.crosscheck.budget import Budget
from gravibox.crosscheck.inputs import Real, gtc, mean, value
from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import Observed, ValuesOf
from gravicore.shapes.setup import Setup

# OIML R 111's conventional mass: weights of 8 g/mL in air of 0.0012 g/mL.
CONVENTIONAL_AIR_G_ML = 0.0012
CONVENTIONAL_BUOYANCY = 1 - CONVENTIONAL_AIR_G_ML / 8
LIQUID_RANGE_C = (-20, 100)


class Conditions(NamedTuple):
    temp_c: float
    air_temp_c: float = 20.0  # unused when the air density is assumed
    pressure_hpa: float = densities.STANDARD_HPA
    humidity_pct: float = 0.0
    humidity_measured: bool = False
    time_s: float = 0.0


def mean_point(repeats: Sequence[Conditions]) -> Conditions:
    t, air, pressure, humidity, measured, _ = zip(*repeats, strict=True)
    return Conditions(mean(t), mean(air), mean(pressure), mean(humidity), all(measured))


class Errors(NamedTuple):
    """The errors that all repeats share: zero for a value, uncertain for a budget."""

    temp_c: Real = 0.0
    air_kg_m3: Real = 0.0
    weights_kg_m3: Real = 0.0
    liquid_kg_m3: Real = 0.0
    impurity: Real = 0.0
    vessel_c: Real = 0.0  # the vessel's temperature less the liquid's


EXACT = Errors()


class Air(NamedTuple):
    g_ml: Real
    buoyancy: Real  # B, the buoyancy factor of the balance's own weights


class Medium(NamedTuple):
    temp_c: Real  # of the vessel or body that the liquid touches
    liquid_g_ml: Real
    air: Air
    z_ml_g: Real


class Surroundings:
    """What a setup says about the sensors, the liquid and the air."""

    def __init__(self, setup: Setup, lean: int = 0) -> None:
        self.setup = setup
        self.method = setup["method"]
        self.equipment = setup["equipment"]
        self.lean = lean
        self.air_measured = self.method["air_model"] in densities.AIR_FORMULA_U_REL
        self._stated = "liquid_density_kg_m3" in self.method
        self._weights_kg_m3 = float(self.method["weights_density_kg_m3"])
        self._impurity = float(self.method.get("impurity_factor", 1))
        self._co2_ppm = float(self.method.get("co2_ppm", 400))

    def exceeds(self, value: float, threshold: float, doubt: float) -> bool:
        """Whether value > threshold. If they are within `doubt` of each other, `lean` decides."""
        return value + self.lean * doubt > threshold

    def conditions(self, observation: Observed) -> Conditions:
        probe, raw_c = self.equipment["water_temp"], float(observation["water_temp_c"])
        temp_c = raw_c + float(probe["correction_c"]) + float(probe["slope"]) * raw_c
        time_s = float(observation.get("time_s", 0))
        if not self.air_measured:
            return Conditions(temp_c, time_s=time_s)
        air_c = _sensed("air_temp_c", observation["air_temp_c"], -40, 85)
        air_c += float(self.equipment["air_temp"]["correction_c"])
        pressure_hpa = _sensed("pressure_hpa", observation["pressure_hpa"], 300, 1200)
        pressure_hpa += float(self.equipment["pressure"]["correction_hpa"])
        if measured := "humidity_pct" in observation:
            humidity_pct = _sensed("humidity_pct", observation["humidity_pct"], 0, 100)
            humidity_pct += float(self.equipment["humidity"]["correction_pct"])
        else:
            humidity_pct = float(self.method["humidity_pct"])
        return Conditions(temp_c, air_c, pressure_hpa, humidity_pct, measured, time_s)

    def air(self, at: Conditions, errors: Errors = EXACT) -> Air:
        kg_m3 = self._air_kg_m3(at.air_temp_c, at.pressure_hpa, at.humidity_pct) + errors.air_kg_m3
        return Air(kg_m3 / 1000, 1 - kg_m3 / (self._weights_kg_m3 + errors.weights_kg_m3))

    def _air_kg_m3(self, temp_c: Real, pressure_hpa: Real, humidity_pct: Real) -> Real:
        model = self.method["air_model"]
        if model == "cipm2007":
            return densities.air_cipm2007(temp_c, pressure_hpa, humidity_pct, self._co2_ppm)
        if model == "oiml":
            return densities.air_oiml(temp_c, pressure_hpa, humidity_pct)
        if model == "altitude":
            return densities.air_at_altitude(float(self.method["altitude_m"]))
        return float(self.method["air_density_kg_m3"])

    def u_air_kg_m3(self, at: Conditions) -> float:
        if not self.air_measured:
            return float(self.method["u_air_density_kg_m3"])
        if at.humidity_measured:
            u_humidity = float(self.equipment["humidity"]["u_pct"])
        else:
            u_humidity = float(self.method["u_humidity_pct"])
        sensors = Budget()
        density = self._air_kg_m3(
            sensors.input("air_temp", at.air_temp_c, float(self.equipment["air_temp"]["u_c"])),
            sensors.input("pressure", at.pressure_hpa, float(self.equipment["pressure"]["u_hpa"])),
            sensors.input("humidity", at.humidity_pct, u_humidity),
        )
        formula = densities.AIR_FORMULA_U_REL[self.method["air_model"]] * value(density)
        return math.hypot(gtc().uncertainty(density), formula)

    def _water_model(self, at: Conditions) -> str:
        model = self.method["water_model"]
        if model == "auto":
            return "iapws" if self.exceeds(at.temp_c, 40, 1e-12) else "tanaka"
        return model

    def medium(self, at: Conditions, errors: Errors = EXACT) -> Medium:
        method, t = self.method, at.temp_c + errors.temp_c
        if self._stated:
            densities.require_temperature(t, *LIQUID_RANGE_C, "stated liquid")
            warming = t - float(method["liquid_temp_c"])
            swelling = 1 + float(method["liquid_gamma_per_k"]) * warming
            kg_m3 = float(method["liquid_density_kg_m3"]) / swelling + errors.liquid_kg_m3
        else:
            water = densities.water(self._water_model(at), t, at.pressure_hpa)
            if method.get("water") == "air-free" and self._water_model(at) != "iapws":
                water -= densities.air_saturation(t)
            kg_m3 = (self._impurity + errors.impurity) * (water + errors.liquid_kg_m3)
        liquid, air = kg_m3 / 1000, self.air(at, errors)
        z_ml_g = air.buoyancy / (liquid - air.g_ml)  # Win eq. 3
        return Medium(t + errors.vessel_c, liquid, air, z_ml_g)

    def dry_errors(self, budget: Budget, at: Conditions) -> Errors:
        """Add the shared budget lines that need no formula for the liquid."""
        return Errors(
            budget.error("water_temp", float(self.equipment["water_temp"]["u_c"])),
            budget.error("air_density", self.u_air_kg_m3(at)),
            budget.error("weights", float(self.method["u_weights_density_kg_m3"])),
        )

    def errors(self, budget: Budget, at: Conditions) -> Errors:
        if self._stated:
            u_liquid = float(self.method["u_liquid_density_kg_m3"])
        else:
            u_liquid = densities.WATER_MODELS[self._water_model(at)][2]
        errors = self.dry_errors(budget, at)._replace(
            liquid_kg_m3=budget.error("water_density", u_liquid),
            impurity=budget.error("purity", float(self.method.get("u_impurity_factor", 0))),
        )
        if u_c := self.method.get("u_vessel_temp_c"):
            errors = errors._replace(vessel_c=budget.error("vessel_temp", float(u_c)))
        if u_per_k := self.method.get("u_liquid_gamma_per_k"):
            u_t = float(self.equipment["water_temp"]["u_c"])
            warming = math.hypot(at.temp_c - float(self.method["liquid_temp_c"]), u_t)
            u_kg_m3 = 1000 * self.medium(at).liquid_g_ml * float(u_per_k) * warming
            swelling = budget.error("liquid_expansion", u_kg_m3)
            errors = errors._replace(liquid_kg_m3=errors.liquid_kg_m3 + swelling)
        return errors


def _sensed(name: str, reading: DecimalText, low: float, high: float) -> float:
    if not low <= float(reading) <= high:
        raise BadInput(f"{name} is outside {low} to {high}")
    return float(reading)


def condition_values(medium: Medium) -> ValuesOf[float]:
    return {
        "water_temp_c": value(medium.temp_c),
        "water_density_kg_m3": 1000 * value(medium.liquid_g_ml),
        "air_density_kg_m3": 1000 * value(medium.air.g_ml),
        "z_ml_g": value(medium.z_ml_g),
        "u_z_ml_g": float(gtc().uncertainty(medium.z_ml_g)),
    }
