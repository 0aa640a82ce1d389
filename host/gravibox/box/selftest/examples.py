"""Published examples for the box to compute, and the figures that their papers print."""

from typing import NamedTuple

from gravicore import methods
from gravicore.setup import resolve
from gravicore.shapes.record import Observation, Result, Weighing, WeighingKind
from gravicore.shapes.setup import Instrument, Method, Setup

# RFC 4231, test case 2.
HMAC = "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843"


class Example(NamedTuple):
    source: str
    setup: Setup
    observations: list[Observation]
    printed: dict[str, str]

    def faults(self, result: Result) -> list[str]:
        figures = {**result["values"], "volume_ml": result["estimates"]["volume_ml"]["value"]}
        found = [
            f"{self.source}: {name} is {figures[name]}, not {printed}"
            for name, printed in self.printed.items()
            if f"{float(str(figures[name])):.{len(printed.partition('.')[2])}f}" != printed
        ]
        method = methods.load(self.setup["instrument"]["procedure"])
        here = method.evaluate(self.setup, next(method.groups(self.setup)), self.observations)
        return found + [f"{self.source}: the result differs from this computer's"] * (
            here != result
        )


def _setup(procedure: str, instrument: Instrument, method: Method) -> Setup:
    return resolve(procedure, "", instrument, method, {"balance": {"resolution_g": "0.0001"}})


def _weighed(kind: WeighingKind, reading_g: str, water_temp_c: str = "20") -> Weighing:
    return {
        "kind": kind,
        "reading_g": reading_g,
        "water_temp_c": water_temp_c,
        "air_temp_c": "20",
        "pressure_hpa": "1013.25",
        "humidity_pct": "50",
    }


def published() -> list[Example]:
    burette = _setup(
        "delivered",
        {"nominal_ml": "5", "gamma_per_k": "1e-5"},
        {"air_density_kg_m3": "1.2", "water_model": "msl"},
    )
    deliveries: list[Observation] = [_weighed("before", "0"), _weighed("after", "4.9911", "21.2")]
    deliveries += [_weighed("before", "0"), _weighed("after", "4.9888", "21.3")]
    flask = _setup(
        "contained",
        {"nominal_ml": "1000", "gamma_per_k": "97.5e-7"},
        {"air_density_kg_m3": "1.2", "water_model": "jones-harris"},
    )
    filling: list[Observation] = [_weighed("empty", "0"), _weighed("filled", "996.55", "23.0")]
    room = _setup("contained", {"nominal_ml": "100"}, {"air_model": "oiml"})
    densities = {"water_density_kg_m3": "998.20425", "air_density_kg_m3": "1.19929"}
    return [
        Example("MSL's burette", burette, deliveries, {"volume_ml": "5.0055"}),
        Example("SOP 13's flask", flask, filling, {"volume_ml": "1000.04"}),
        Example(
            "Win's tables", room, [_weighed("empty", "0"), _weighed("filled", "99")], densities
        ),
    ]
