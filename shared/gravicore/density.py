"""From densities in g/mL to Z and a volume, in the papers' symbols (docs/auditing/methods.md).

t is in °C, p in hPa and h in per cent. Coefficients stand as printed; `times` converts their unit.
"""

from gravicore.fixed import ONE, coefficient, div, exp, horner, mul, mul_div, parse, polynomial

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.fixed import Fixed
    from gravicore.shapes.methods import Inputs

STANDARD_HPA = parse("1013.25")
REFERENCE_AIR = parse("0.0012")  # of conventional mass, OIML D 28
CONVENTIONAL = parse("0.99985")  # 1 - 1.2 / 8000

_ZERO_C = parse("273.15")
_KG_M3 = "0.001"  # in g/mL
_PER_PA, _PER_PA2 = "100", "1e4"  # per hPa, and per hPa²

# Tanaka
_A1 = parse("-3.983035")
_A2 = parse("301.797")
_A3 = parse("522528.9")
_A4 = parse("69.34881")
_A5 = coefficient("999.974950", times=_KG_M3)
_S = polynomial("-4.612e-3", "0.106e-3", times=_KG_M3, x_about=64)
_K = polynomial("50.74e-11", "-0.326e-11", "0.00416e-11", times=_PER_PA, x_about=64)


def tanaka_air_free(t: "Fixed") -> "Fixed":
    """Win eq. 5: a5 [1 - (t + a1)² (t + a2) / (a3 (t + a4))]."""
    t_a1 = t + _A1
    return _A5 - mul_div(mul_div(mul(t_a1, t_a1), t + _A2, t + _A4), _A5, _A3)


def dissolved_air(t: "Fixed") -> "Fixed":
    return horner(_S, t)  # Win eq. 6


def tanaka(t: "Fixed", p: "Fixed") -> "Fixed":
    delta_rho = horner(_S, t)  # Win eq. 6
    f_c = ONE + mul(horner(_K, t), p - STANDARD_HPA)  # Win eq. 7: compression
    return mul(tanaka_air_free(t), f_c) + delta_rho  # Win eq. 8


_JONES_HARRIS = polynomial(
    "999.84847", "6.337563e-2", "-8.523829e-3", "6.943248e-5", "-3.821216e-7",
    times=_KG_M3, x_about=64,
)  # fmt: skip
_MSL = polynomial("1000.2075", "0.005398", "-0.005278", times=_KG_M3, x_about=64)


def jones_harris(t: "Fixed", p: "Fixed") -> "Fixed":
    return horner(_JONES_HARRIS, t)  # SOP 13 eq. 4


def msl(t: "Fixed", p: "Fixed") -> "Fixed":
    return horner(_MSL, t)  # MSL eq. 5


# Our fits to IAPWS-95, in t / 100; tests/host/crosscheck/test_libraries.py checks them.
_IAPWS = polynomial(
    "999.84329", "6.73878", "-90.05168", "96.44795", "-114.10949", "101.50771", "-55.38043",
    "13.36448", times=_KG_M3,
)  # fmt: skip
_KAPPA = polynomial("50.878", "-37.779", "79.456", "-89.379", "66.151", "-20.405")  # 1e-9 / hPa


def iapws(t: "Fixed", p: "Fixed") -> "Fixed":
    return mul(horner(_IAPWS, t // 100), compression(t, p - STANDARD_HPA))


def compression(t: "Fixed", delta_p: "Fixed") -> "Fixed":
    """Water's density under an excess pressure, relative to that without it: 1 + y - 2.5 y²."""
    y = mul(horner(_KAPPA, t // 100), delta_p) // 1_000_000_000
    return ONE + y - mul(5 * y, y) // 2


# Model: formula, lowest and highest °C, standard uncertainty in g/mL.
WATER = {
    "tanaka": (tanaka, 0, 40, "0.00000045"),
    "jones-harris": (jones_harris, 5, 40, "0.000005"),
    "msl": (msl, 15, 25, "0.0000058"),
    "iapws": (iapws, 0, 90, "0.000005"),
}

# CIPM-2007. Saturation vapour pressure: C + B T + A T², and D.
_CBA = polynomial("33.93711047", "-1.9121316e-2", "1.2378847e-5", x_about=256)
_D = parse("-6.3431645e3")
# Enhancement factor
_ALPHA = parse("1.00062")
_BETA = polynomial("0", "3.14e-8", times=_PER_PA, x_about=256)
_GAMMA = polynomial("0", "5.6e-7", x_about=256)
# Compressibility factor
_ZA = polynomial("1.58123e-6", "-2.9331e-8", "1.1043e-10", times=_PER_PA, x_about=64)
_ZB = polynomial("5.707e-6", "-2.051e-8", times=_PER_PA, x_about=64)
_ZC = polynomial("1.9898e-4", "-2.376e-6", times=_PER_PA, x_about=64)
_ZD = coefficient("1.83e-11", times=_PER_PA2)
_ZE = coefficient("-0.765e-8", times=_PER_PA2)
_R = 10_000 * parse("8.314472")  # in hPa mL / (mol K)
_M_V = parse("18.01528")  # g/mol


def dry_air_g_mol(co2_ppm: "Fixed") -> "Fixed":
    return parse("28.96546") + mul(parse("12.011"), co2_ppm - 400 * ONE) // 1_000_000


def cipm2007(t: "Fixed", p: "Fixed", h: "Fixed", m_a: "Fixed") -> "Fixed":
    """p Ma / (Z R T) [1 - xv (1 - Mv / Ma)], for dry air of molar mass Ma."""
    kelvin = t + _ZERO_C
    p_sv_pa = exp(horner(_CBA, kelvin) + div(_D, kelvin))
    f = _ALPHA + horner(_BETA, p) + horner(_GAMMA, mul(t, t))
    x_v = mul_div(mul(h, f), p_sv_pa, p) // 10_000  # h is in per cent, and p in hPa
    p_t = div(p, kelvin)
    first = horner(_ZA, t) + mul(horner(_ZB, t) + mul(horner(_ZC, t), x_v), x_v)
    second = _ZD + mul(mul(_ZE, x_v), x_v)
    z = ONE - mul(p_t, first - mul(p_t, second))
    return mul_div(p_t, m_a - mul(x_v, m_a - _M_V), mul(z, _R))


def oiml(t: "Fixed", p: "Fixed", h: "Fixed", m_a: "Fixed") -> "Fixed":
    """Win eq. 4."""
    moisture = mul(mul(parse("0.009"), h), exp(mul(parse("0.061"), t)))
    return div(mul(parse("0.34848"), p) - moisture, _ZERO_C + t) // 1000


# Model: formula, relative standard uncertainty.
AIR = {"cipm2007": (cipm2007, "0.000022"), "oiml": (oiml, "0.00024")}


def air_at_altitude(altitude_m: "Fixed") -> "Fixed":
    """MSL eq. 4: 1.2 kg/m³, less 0.14 for each 1000 m."""
    return REFERENCE_AIR - mul(parse("0.14"), altitude_m) // 1_000_000


def buoyancy(rho_a: "Fixed", rho_b: "Fixed") -> "Fixed":
    return ONE - div(rho_a, rho_b)


def z_factor(rho_w: "Fixed", rho_a: "Fixed", rho_b: "Fixed") -> "Fixed":
    """Win eq. 3, (1 - ρa / ρb) / (ρw - ρa): mL for each gram that the balance shows."""
    return div(rho_b - rho_a, mul(rho_b, rho_w - rho_a))


def z_model(x: "Inputs") -> "Fixed":
    return z_factor(mul(x["f"], x["water"]), x["air"], x["weights"])


def z_sensitivities(x: "Inputs") -> "Inputs":
    """Win 3.5, with the liquid's density as f times water's."""
    f, rho_w, rho_a, rho_b = x["f"], x["water"], x["air"], x["weights"]
    gap = mul(f, rho_w) - rho_a
    by_liquid, gap_b = -div(z_model(x), gap), mul(gap, rho_b)
    return {
        "water": mul(by_liquid, f),
        "f": mul(by_liquid, rho_w),
        "air": -by_liquid - div(ONE, gap_b),
        "weights": div(rho_a, mul(gap_b, rho_b)),
    }


def to_reference(x: "Inputs") -> "Fixed":
    """MSL eq. 2: 1 + γ (t0 - t)."""
    return ONE + mul(x["gamma"], x["t0"] - x["t"])


def volume_model(x: "Inputs") -> "Fixed":
    """Win eq. 2, MSL eq. 1 and 2: m Z [1 + γ (t0 - t)]."""
    return mul(mul(x["m"], z_model(x)), to_reference(x))


def volume_sensitivities(x: "Inputs") -> "Inputs":
    z, shrinking = z_model(x), to_reference(x)
    by_z, at_water_temp = mul(x["m"], shrinking), mul(x["m"], z)
    c = {key: mul(by_z, each) for key, each in z_sensitivities(x).items()}
    c["m"] = mul(z, shrinking)
    c["t"] = -mul(at_water_temp, x["gamma"])
    c["gamma"] = mul(at_water_temp, x["t0"] - x["t"])
    return c
