"""From the raw sensor readings of an observation to corrected conditions and densities."""

from gravicore import density, stats
from gravicore.errors import InputError, OutOfRange
from gravicore.fixed import (
    ONE,
    SLACK,
    ZERO,
    div,
    field,
    floor,
    mul,
    parse,
    quadrature,
    to_text,
    total,
)  # fmt: skip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed
    from gravicore.shapes.record import Conditions
    from gravicore.shapes.setup import Setup

_LIQUID_RANGE_C = (-20, 100)
_TANAKA_TOP = 40 * ONE + SLACK
_STEPS = 512  # per unit, for numerical derivatives
_STEP = ONE // _STEPS


def outside(value: "Fixed", low: int, high: int) -> bool:
    """Whether a value lies outside a range given in whole units."""
    return not low <= floor(value) < high and not low * ONE - SLACK <= value <= high * ONE + SLACK


class Point:
    """Corrected conditions, and the densities there in g/mL. `water` is before the factor f."""

    def __init__(self, t: "Fixed", room: "list[Fixed]", water: "Fixed", air: "Fixed") -> None:
        self.t = t
        self.room = room  # °C, hPa and %; empty when the air density is assumed
        self.water = water
        self.air = air
        self.humidity_assumed = False


class Site:
    """The corrections and density models of a setup."""

    def __init__(self, setup: "Setup") -> None:
        self.method = method = setup["method"]
        self.equipment = equipment = setup["equipment"]
        self._offset = parse(equipment["water_temp"]["correction_c"])
        self._gain = ONE + parse(equipment["water_temp"]["slope"])
        self.air_model = density.AIR.get(method["air_model"])
        if self.air_model:
            self._corrections = (
                parse(equipment["air_temp"]["correction_c"]),
                parse(equipment["pressure"]["correction_hpa"]),
                parse(equipment["humidity"]["correction_pct"]),
            )
            self._dry_g_mol = density.dry_air_g_mol(parse(method.get("co2_ppm", "400")))
        elif method["air_model"] == "altitude":
            self._assumed_air = density.air_at_altitude(parse(method["altitude_m"]))
        else:
            self._assumed_air = parse(method["air_density_kg_m3"]) // 1000

    def point(self, observation: "Conditions") -> Point:
        """Correct an observation's conditions. Raises outside a sensor's or a formula's range."""
        raw = field(observation.get("water_temp_c"), "water_temp_c")
        thermometer = self.equipment["water_temp"]
        least, most = thermometer.get("min_c"), thermometer.get("max_c")
        if (least and raw < parse(least)) or (most and raw > parse(most)):
            raise OutOfRange("Water at %s C is outside the thermometer's span" % _short(raw))
        t = mul(raw, self._gain) + self._offset
        name = self._model_at(t)
        low, high = density.WATER[name][1:3] if name else _LIQUID_RANGE_C
        if outside(t, low, high):
            raise OutOfRange(
                "Water at %s C is outside %d to %d C%s"
                % (_short(t), low, high, " (%s)" % name if name else "")
            )
        point = self._at(t, self._room(observation) if self.air_model else [])
        point.humidity_assumed = bool(point.room) and observation.get("humidity_pct") is None
        return point

    def mean(self, points: "list[Point]") -> Point:
        if len(points) == 1:
            return points[0]
        room = [total(column) // len(points) for column in zip(*[point.room for point in points])]
        mean = self._at(stats.mean([point.t for point in points]), room)
        mean.humidity_assumed = any(point.humidity_assumed for point in points)
        return mean

    def water_slope(self, point: Point) -> "Fixed":
        """The change of `water` per kelvin, by the formula that holds at the point."""
        name = self._model_at(point.t)
        above = self._water(name, point.t + _STEP, point.room)
        return _STEPS // 2 * (above - self._water(name, point.t - _STEP, point.room))

    def u_water(self, point: Point) -> "Fixed":
        name = self._model_at(point.t)
        if name:
            return parse(density.WATER[name][3])
        return parse(self.method.get("u_liquid_density_kg_m3", "0")) // 1000

    def u_air(self, point: Point) -> "Fixed":
        """Win eq. 10, with the formula's own derivatives."""
        if not self.air_model:
            return parse(self.method["u_air_density_kg_m3"]) // 1000
        rho_a, u_rel = self.air_model
        (t, p, h), sensors, m_a = point.room, self.equipment, self._dry_g_mol
        assumed = point.humidity_assumed
        u_h = self.method["u_humidity_pct"] if assumed else sensors["humidity"]["u_pct"]
        # A one-sided difference is enough for p and h: the density is nearly linear in them.
        by_t = _STEPS // 2 * (rho_a(t + _STEP, p, h, m_a) - rho_a(t - _STEP, p, h, m_a))
        by_p = _STEPS * (rho_a(t, p + _STEP, h, m_a) - point.air)
        by_h = _STEPS * (rho_a(t, p, h + _STEP, m_a) - point.air)
        texts = (sensors["air_temp"]["u_c"], sensors["pressure"]["u_hpa"], u_h, u_rel)
        return quadrature([mul(c, parse(u)) for c, u in zip((by_t, by_p, by_h, point.air), texts)])

    def _model_at(self, t: "Fixed") -> "str | None":
        name = self.method.get("water_model")
        if name == "auto":
            return "tanaka" if t <= _TANAKA_TOP else "iapws"
        return name

    def _water(self, name: "str | None", t: "Fixed", room: "list[Fixed]") -> "Fixed":
        if name:
            water = density.WATER[name][0](t, room[1] if room else density.STANDARD_HPA)
            degassed = self.method.get("water") == "air-free" and name != "iapws"
            return water - density.dissolved_air(t) if degassed else water
        method = self.method
        if "liquid_density_kg_m3" not in method:
            return ZERO  # the liquid's density is what is being measured
        swelling = mul(parse(method["liquid_gamma_per_k"]), t - parse(method["liquid_temp_c"]))
        return div(parse(method["liquid_density_kg_m3"]), ONE + swelling) // 1000

    def _at(self, t: "Fixed", room: "list[Fixed]") -> Point:
        if self.air_model:
            air = self.air_model[0](room[0], room[1], room[2], self._dry_g_mol)
        else:
            air = self._assumed_air
        return Point(t, room, self._water(self._model_at(t), t, room), air)

    def _room(self, observation: "Conditions") -> "list[Fixed]":
        to_t, to_p, to_h = self._corrections
        t = _sensed(observation.get("air_temp_c"), "Air temperature", "C", -40, 85)
        p = _sensed(observation.get("pressure_hpa"), "Air pressure", "hPa", 300, 1200)
        h = observation.get("humidity_pct")
        if h is None:
            return [t + to_t, p + to_p, parse(self.method["humidity_pct"])]
        return [t + to_t, p + to_p, _sensed(h, "Humidity", "%", 0, 100) + to_h]


def _sensed(text: "str | None", name: str, unit: str, low: int, high: int) -> "Fixed":
    """Parse a reading, and check that its sensor can report such a value."""
    if text is None:
        raise InputError(name + " is missing: use a fixed or altitude air density")
    raw = parse(text)
    if not low <= floor(raw) < high and raw != high * ONE:
        raise OutOfRange("%s of %s %s is outside %d to %d" % (name, _short(raw), unit, low, high))
    return raw


def _short(value: "Fixed") -> str:
    return to_text(value, 2) if abs(value) < 1_000_000 * ONE else "over 1e6"


def check(setup: "Setup", observation: "Conditions") -> None:
    """Raise if these conditions can give no result. An observation with none passes."""
    if "water_temp_c" in observation:
        Site(setup).point(observation)
