"""Densities of water and air in kg/m³, for floats and uncertain numbers alike."""

from collections.abc import Sequence

from gravibox.common.errors import BadInput
from gravibox.crosscheck.inputs import Real, exp, value

STANDARD_HPA = 1013.25
# model -> lowest and highest temperature in °C, standard uncertainty in kg/m³
WATER_MODELS = {
    "tanaka": (0, 40, 0.00045),
    "jones-harris": (5, 40, 0.005),
    "msl": (15, 25, 0.0058),
    "iapws": (0, 90, 0.005),
}
AIR_FORMULA_U_REL = {"cipm2007": 22e-6, "oiml": 2.4e-4}

# Polynomials, lowest power first.
_JONES_HARRIS = (999.84847, 6.337563e-2, -8.523829e-3, 6.943248e-5, -3.821216e-7)  # SOP 13 eq. 4
_MSL = (1000.2075, 0.005398, -0.005278)  # MSL eq. 5
# Fits to IAPWS-95 in t / 100 °C: density, and compressibility in 1e-11/Pa.
_HOT = (999.84329, 6.73878, -90.05168, 96.44795, -114.10949, 101.50771, -55.38043, 13.36448)
_HOT_COMPRESSIBILITY = (50.878, -37.779, 79.456, -89.379, 66.151, -20.405)


def _polynomial(coefficients: Sequence[float], x: Real) -> Real:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def require_temperature(temp_c: Real, low_c: float, high_c: float, what: str) -> None:
    if not low_c - 1e-9 <= value(temp_c) <= high_c + 1e-9:
        raise BadInput(f"{value(temp_c):g} °C is outside {low_c} to {high_c} °C ({what})")


def tanaka_air_free(t: Real) -> Real:
    """Win eq. 5."""
    return 999.97495 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def air_saturation(t: Real) -> Real:
    """The effect of dissolved air (Win eq. 6), which every model but IAPWS-95 includes."""
    return 0.106e-3 * t - 4.612e-3


def water(model: str, t: Real, pressure_hpa: float = STANDARD_HPA) -> Real:
    low_c, high_c, _ = WATER_MODELS[model]
    require_temperature(t, low_c, high_c, model)
    excess_pa = 100 * (pressure_hpa - STANDARD_HPA)
    if model == "tanaka":  # Win eq. 6 to 8
        squeeze = _polynomial((50.74e-11, -0.326e-11, 0.00416e-11), t) * excess_pa
        return tanaka_air_free(t) * (1 + squeeze) + air_saturation(t)
    if model == "iapws":
        return _polynomial(_HOT, t / 100) * compression(t, excess_pa)
    return _polynomial(_JONES_HARRIS if model == "jones-harris" else _MSL, t)


def compression(t: Real, excess_pa: Real) -> Real:
    """Return the factor by which this extra pressure makes water denser."""
    y = _polynomial(_HOT_COMPRESSIBILITY, t / 100) * (excess_pa * 1e-11)
    return 1 + y * (1 - 2.5 * y)


def air_oiml(t: Real, pressure_hpa: Real, humidity_pct: Real) -> Real:
    """Win eq. 4."""
    return (0.34848 * pressure_hpa - 0.009 * humidity_pct * exp(0.061 * t)) / (273.15 + t)


def air_cipm2007(t: Real, pressure_hpa: Real, humidity_pct: Real, co2_ppm: float = 400) -> Real:
    kelvin, pascal = t + 273.15, 100 * pressure_hpa
    saturation_pa = exp(
        _polynomial((33.93711047, -1.9121316e-2, 1.2378847e-5), kelvin) - 6.3431645e3 / kelvin
    )
    enhancement = 1.00062 + 3.14e-8 * pascal + 5.6e-7 * t * t
    vapour = humidity_pct * enhancement * saturation_pa / (100 * pascal)
    first = _polynomial((1.58123e-6, -2.9331e-8, 1.1043e-10), t) + vapour * (
        5.707e-6 - 2.051e-8 * t + vapour * (1.9898e-4 - 2.376e-6 * t)
    )
    ratio = pascal / kelvin
    compressibility = 1 - ratio * (first - ratio * (1.83e-11 - 0.765e-8 * vapour * vapour))
    dry_kg_mol = (28.96546 + 12.011 * (co2_ppm * 1e-6 - 0.0004)) * 1e-3
    moist_kg_mol = dry_kg_mol + vapour * (18.01528e-3 - dry_kg_mol)
    return ratio * moist_kg_mol / (8.314472 * compressibility)


def air_at_altitude(altitude_m: float) -> float:
    """MSL eq. 4."""
    return 1.2 - 0.00014 * altitude_m
