"""Seeded simulated calibrations whose true result is known.

    run = simulate("pipette", seed=3, instrument={"channels": 8})
    for point in run.points:
        evaluate(run.setup, point.params, point.observations), point.truth["volume_ml"]

`instrument`, `method` and `equipment` are laid over the examples below; None drops a key.
"""

import math
from dataclasses import dataclass

from gravicore import methods
from gravicore.setup import resolve
from tests.support import weighings
from tests.support.world import World

INSTRUMENTS = {
    "contained": {
        "id": "FL-100",
        "description": "One-mark flask, 100 mL",
        "nominal_ml": "100",
        "u_meniscus_ml": "0.004",
    },
    "delivered": {
        "id": "BU-25",
        "description": "Burette, 25 mL",
        "nominal_ml": "25",
        "points_ml": ["5", "15", "25"],
        "u_meniscus_ml": "0.001",
    },
    "pipette": {"id": "PI-1000", "description": "Piston pipette, 1000 µL", "nominal_ml": "1"},
    "pycnometer": {"id": "PY-50", "description": "Gay-Lussac pycnometer", "nominal_ml": "50"},
    "tap-water": {"id": "PY-100", "description": "Pycnometer with cap", "nominal_ml": "100"},
    "hydrostatic": {"id": "WT-200", "description": "Steel weight", "nominal_ml": "25"},
    "meter": {
        "id": "WM-15",
        "description": "Water meter, DN 15",
        "q1_l_h": "25",
        "q3_l_h": "2500",
        "line_pressure_kpa": "300",
    },
}
PROCEDURES = tuple(INSTRUMENTS)
# (procedure, instrument settings): every distinct calculation, for parametrised tests.
CASES = {
    **{procedure: (procedure, {}) for procedure in PROCEDURES},
    "hydrostatic-comparison": ("hydrostatic", {"mode": "comparison"}),
    "hydrostatic-fluid": ("hydrostatic", {"mode": "fluid"}),
    "hydrostatic-fixed-support": ("hydrostatic", {"mode": "fixed-support"}),
    "meter-pulses": ("meter", {"pulses_per_l": "100"}),
}
# Applied unless the caller changes the size or gives a limit.
_LIMITS = {
    "contained": {"limit": "iso1042-a"},
    "delivered": {"mpe_ml": "0.03"},
    "pipette": {"mpe_ml": "0.008", "random_ml": "0.003"},
    "meter": {"mpe_pct": "2"},
}
_EQUIPMENT = {
    "water_temp": {"id": "PT100-1", "correction_c": "-0.04", "slope": "0.001", "u_c": "0.03"},
    "air_temp": {"id": "BME280-1", "correction_c": "-0.3", "u_c": "0.12"},
    "pressure": {"id": "BME280-1", "correction_hpa": "0.4", "u_hpa": "0.5"},
    "humidity": {"id": "BME280-1", "correction_pct": "1.5", "u_pct": "2"},
}
# Standard deviation of one filling, relative to the volume.
_SCATTER = {"contained": 1e-4, "delivered": 3e-4, "pipette": 1e-3, "meter": 2e-3}


@dataclass
class Point:
    params: dict  # the record's group line
    observations: list
    truth: dict  # estimate's name -> true value


@dataclass
class Calibration:
    procedure: str
    setup: dict
    points: list


def simulate(
    procedure, seed=0, instrument=None, method=None, equipment=None, *,
    operator="Operator 1", water_temp_c=None, bias=0.0, scatter=None, **events,
):  # fmt: skip
    """One run. `bias` is a relative error built into the instrument, to make it fail.

    `scatter` replaces the usual relative standard deviation of its repeats. `events` go to the
    procedure's function in weighings.py.
    """
    setup = make_setup(procedure, instrument, method, equipment, operator)
    world = World(setup, f"{procedure} {seed}", water_temp_c)
    weigh = getattr(weighings, procedure.replace("-", "_"))
    scatter = _SCATTER.get(procedure, 1e-5) if scatter is None else scatter
    points, count, elapsed_s = [], 0, 0.0
    for params in methods.load(procedure).groups(setup):
        run = weighings.Run(world, params, scatter, bias, count, elapsed_s)
        truth = weigh(run, **events)
        points.append(Point(params, run.observations, truth))
        count, elapsed_s = count + len(run.observations), run.elapsed_s
    return Calibration(procedure, setup, points)


def make_setup(procedure, instrument=None, method=None, equipment=None, operator="Operator 1"):
    given, equipment = instrument or {}, equipment or {}
    own_limit = {"nominal_ml", "limit", "mpe_ml", "mpe_pct"} & set(given)
    instrument = {**INSTRUMENTS[procedure], **({} if own_limit else _LIMITS.get(procedure, {}))}
    if "plan" in given:
        instrument |= dict.fromkeys(("q1_l_h", "q3_l_h", "mpe_pct"))
    if "nominal_ml" in given:
        for key in ("points_ml", "u_meniscus_ml"):
            instrument.pop(key, None)
    size_ml = float({**instrument, **given}.get("nominal_ml") or 25)
    instrument = {**instrument, **_standards(procedure, size_ml), **given}
    if procedure == "meter":
        size_ml = 1000 * float(given.get("volumes_l", ["10"])[0])
    defaults = {**_EQUIPMENT, "balance": _balance(procedure, size_ml)}
    sensors = {
        kind: _without_none({"certificate": "C-" + own["id"], **own, **equipment.get(kind, {})})
        for kind, own in defaults.items()
    }
    return resolve(
        procedure, operator, _without_none(instrument), _without_none(method or {}), sensors
    )


def _standards(procedure, size_ml):
    """Reference weights and standards to suit a body of this size."""
    if procedure == "pycnometer":
        return {
            "reference_empty_g": f"{0.6 * size_ml:.9f}",
            "reference_filled_g": f"{1.597 * size_ml:.9f}",
        }
    if procedure == "hydrostatic":
        return {
            "mass_g": f"{7.95 * size_ml:.9f}",
            "u_mass_g": f"{1e-6 * size_ml:.12f}",
            "reference_mass_g": f"{7.95001 * size_ml:.9f}",
            "u_reference_mass_g": f"{1e-6 * size_ml:.12f}",
            "reference_volume_ml": f"{0.9931 * size_ml:.9f}",
            "u_reference_volume_ml": f"{1e-5 * size_ml:.12f}",
        }
    return {}


def _balance(procedure, size_ml):
    digits = {"pipette": 5, "meter": 4, "delivered": 5, "contained": 5}.get(procedure, 6)
    power = max(-7, math.floor(math.log10(size_ml)) - digits)
    return {
        "id": "BAL-1",
        "resolution_g": f"{10.0**power:.{max(0, -power)}f}",
        "u_g": f"{2 * 10.0**power:.{max(0, -power)}f}",
        "correction_rel": "0.000002",
        "u_rel": "0.000002",
    }


def _without_none(settings):
    return {key: value for key, value in settings.items() if value is not None}
