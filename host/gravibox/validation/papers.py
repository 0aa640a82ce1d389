"""The worked examples of the five papers behind the methods (docs/auditing/methods.md)."""

import math

from gravibox.validation.case import Case, Readings, weighed

_AIR = {"air_density_kg_m3": "1.2"}


def cases() -> list[Case]:
    return [_msl(), _sop_13(), *_win(), _nrc(), _nmisa()]


def _msl() -> Case:
    pooled = {"pooled_sd_ml": "0.0016", "pooled_dof": "9", "u_meniscus_ml": "0"}
    return Case(
        "MSL's guide (Sutton and Reid, 2007)",
        "A burette's 5 mL, delivered twice",
        "delivered",
        {"nominal_ml": "5", "gamma_per_k": "1e-5", **pooled},
        [
            [
                *(weighed("before", "0"), weighed("after", "4.9911", water_temp_c="21.2")),
                *(weighed("before", "0"), weighed("after", "4.9888", water_temp_c="21.3")),
            ]
        ],
        {"volume_ml": "5.0055", "U": "0.0036"},
        {**_AIR, "water_model": "msl", "repeatability": "single", "coverage_pct": "95"},
        {"balance": {"u_g": "0.0002"}, "water_temp": {"u_c": "0.2"}},
    )


def _sop_13() -> Case:
    return Case(
        "SOP 13",
        "A 1 L flask, filled at 23 °C",
        "contained",
        {"nominal_ml": "1000", "gamma_per_k": "97.5e-7"},
        [[weighed("empty", "0"), weighed("filled", "996.55", water_temp_c="23.0")]],
        {"volume_ml": "1000.04", "water_density_kg_m3": "997.535"},
        {**_AIR, "water_model": "jones-harris"},
    )


def _win() -> list[Case]:
    return [
        Case(
            "Win (Acta IMEKO, 2021)",
            subject,
            "contained",
            {"nominal_ml": "100"},
            [[weighed("empty", "0"), weighed("filled", "99.0000", humidity_pct=humidity_pct)]],
            expected,
            {"air_model": "oiml"},
        )
        for subject, humidity_pct, expected in (
            ("Water at 20 °C", "50", {"water_density_kg_m3": "998.20425"}),
            (
                "Dry air, and the factor Z",
                "0",
                {"air_density_kg_m3": "1.204", "z_ml_g": "1.002858"},
            ),
        )
    ]


def _line(kind: str, times_s: range, at_zero_g: float, u_g: float, slope_g_s: float) -> Readings:
    """Return readings that have this fit. NRC's paper prints its fits, but no readings."""
    count, squares = len(times_s), sum(t * t for t in times_s)
    residuals = [1, -1, -1, 1] + [0] * (count - 4)  # which no line can absorb
    size_g = u_g / math.sqrt(4 / (count - 2) * squares / (count * squares - sum(times_s) ** 2))
    grams = [
        at_zero_g + slope_g_s * t + size_g * x for t, x in zip(times_s, residuals, strict=True)
    ]
    return [
        {"kind": kind, "time_s": str(t), "reading_g": f"{g:.9f}"}
        for t, g in zip(times_s, grams, strict=True)
    ]


def _nrc() -> Case:
    test = _line("T", range(130, 880, 125), 3693e-6, 39e-6, -4.346e-6)
    reference = _line("R", range(70, 900, 125), 1711e-6, 25e-6, 3.1e-8)
    series = sorted([*test, *reference], key=lambda each: int(str(each["time_s"])))
    start = {"time_s": "0", "water_temp_c": "20"}
    return Case(
        "NRC (Jacques and Chapman, 2006)",
        "An evaporating pycnometer, extrapolated to its filling",
        "pycnometer",
        {"nominal_ml": "50", "reference_empty_g": "30", "reference_filled_g": "80"},
        [[{"kind": "start_empty", **start}, *series, {"kind": "start_filled", **start}, *series]],
        {"differences_g": "0.001982", "u_differences_g": "0.000046"},
        _AIR,
    )


def _nmisa() -> Case:
    # The paper prints no readings: this one is its eq. 4, solved for its volume of 12.49002 mL.
    lighter_g = (12.5 - 12.49002) * (1.87 - 0.0012) / 0.99985
    masses = {"mass_g": "100", "reference_mass_g": "100", "reference_volume_ml": "12.5"}
    return Case(
        "NMISA (Ndlovu and Mautjana)",
        "A 100 g weight, compared with a standard in FC-40",
        "hydrostatic",
        {"mode": "comparison", **masses},
        [[weighed("R", "0"), weighed("T", f"{lighter_g:.7f}"), weighed("R", "0")]],
        {"volume_ml": "12.49002", "density_kg_m3": "8006.4"},
        {**_AIR, "liquid_density_kg_m3": "1870"},
    )
