"""The item, the conditions, the equipment and the stated data behind a result."""

from typing import Literal, NamedTuple

from gravibox.common.clock import utc_now
from gravibox.crosscheck.medium import Surroundings
from gravibox.records.model import Record
from gravibox.report import formats, series
from gravibox.report.certificate.model import Certificate
from gravibox.report.names import EQUIPMENT
from gravicore.shapes.setup import Certified

# The settings that every procedure prints. Its description adds its own.
ITEM = ("description", "id", "serial", "nominal_ml")
# Taken as given, not measured in the run (ISO/IEC 17025 7.8.2.2).
STATED = (
    "gamma_per_k", "pooled_sd_ml", "liquid_density_kg_m3", "liquid_temp_c", "liquid_gamma_per_k",
    "impurity_factor", "impurity_record", "air_density_kg_m3", "altitude_m",
    "weights_density_kg_m3",
)  # fmt: skip
_MODELS = {
    "auto": "Tanaka (2001) up to 40 °C, IAPWS-95 above",
    "tanaka": "Tanaka (2001)",
    "jones-harris": "Jones and Harris (1992)",
    "msl": "MSL quadratic",
    "iapws": "IAPWS-95",
    "cipm2007": "CIPM-2007",
    "oiml": "OIML R 111 approximation",
    "fixed": "Assumed value",
    "altitude": "Assumed from the altitude",
}
_MENISCUS_SOURCES = {
    "stated": "as stated",
    "neck": "from the neck's diameter",
    "class": "assumed from the class",
    "size": "assumed from the size",
    "capillary": "assumed for a capillary",
    "wire": "assumed for a thin wire",
}
_DRY_STEPS = ("start_empty", "air")


class Condition(NamedTuple):
    key: str
    name: str
    low: str
    high: str

    def __str__(self) -> str:
        span = self.low if self.low == self.high else f"{self.low} to {self.high}"
        return formats.with_unit(self.key, span)


class Equipment(NamedTuple):
    name: str
    identity: str
    certificate: str


def item(certificate: Certificate) -> list[tuple[str, str]]:
    keys = [*ITEM, *certificate.procedure.ratings.split()]
    chosen = {key: certificate.instrument.get(key) for key in keys}
    chosen |= {"tip": certificate.tip, "condition": certificate.particulars.get("condition")}
    chosen["adjustment"] = certificate.procedure.adjustment
    return formats.settings(chosen, certificate.small)


def stated_data(certificate: Certificate) -> list[tuple[str, str]]:
    given = {**certificate.instrument, **certificate.method}
    keys = [*STATED, *certificate.procedure.stated.split()]
    if _line_pressures_kpa(certificate):
        given.pop("line_pressure_kpa", None)  # the conditions give those of the runs
    stated = formats.settings({key: given.get(key) for key in keys}, certificate.small)
    return stated + _assumed_uncertainties(certificate)


def _line_pressures_kpa(certificate: Certificate) -> list[float]:
    """Return the line pressure of each of a meter's runs, or nothing if all used the setting."""
    used = [x for part in certificate.parts for x in series.line_pressures_kpa(part, part.groups)]
    stated = certificate.instrument.get("line_pressure_kpa")
    return [] if set(used) == {stated} else [*map(float, used)]


def _assumed_uncertainties(certificate: Certificate) -> list[tuple[str, str]]:
    """Return the lines of the uncertainty budget that are assumed, not measured."""
    instrument, method, small = certificate.instrument, certificate.method, certificate.small
    found = []
    if source := certificate.record.setup.get("meniscus_from"):
        u = formats.quantity("u_meniscus_ml", instrument["u_meniscus_ml"], small)
        found.append(("Meniscus", f"u = {u}, {_MENISCUS_SOURCES[source]}"))
    if "handling_pct" in instrument:
        found.append(("Handling", f"±{instrument['handling_pct']} % of the nominal volume"))
    if instrument.get("displacement") == "air":
        found.append(("Air cushion", "Typical sensitivities"))
    if "u_vessel_temp_c" in method and float(instrument["gamma_per_k"]):
        u = formats.quantity("u_vessel_temp_c", method["u_vessel_temp_c"])
        found.append(("Vessel temperature", f"The liquid's, u = {u}"))
    if "u_gate_s" in instrument:
        found.append(("Diverter's timing", f"u = {instrument['u_gate_s']} s"))
    if "u_liquid_gamma_per_k" in method:
        found.append(("Liquid's expansion", f"u = {method['u_liquid_gamma_per_k']} /K"))
    return found


def formulas(certificate: Certificate) -> list[tuple[str, str]]:
    method = certificate.method
    liquid = method.get("liquid") or ("water" in method and f"{method['water'].title()} water")
    if certificate.record.procedure == "meter" and liquid == "Pure water":
        # "Pure" is only the setting's default, and a meter's rig seldom runs on pure water.
        corrected = float(method["impurity_factor"]) != 1
        liquid = "Water" if corrected else "Water, not corrected for dissolved matter"
    named = [("Liquid", liquid)] if liquid else []
    models = [("Water density", method.get("water_model")), ("Air density", method["air_model"])]
    return named + [(title, _MODELS[model]) for title, model in models if model]


def conditions(certificate: Certificate) -> list[Condition]:
    """Return the range of each condition, after correction, over the accepted observations."""
    wet, air = [], []
    for record in certificate.parts:
        surroundings = Surroundings(record.setup)
        observed = [each for group in record.groups if group.result for each in group.accepted]
        taken = [(x["kind"], surroundings.conditions(x)) for x in observed if "water_temp_c" in x]
        wet += [at for kind, at in taken if kind not in _DRY_STEPS]
        air += [at for _, at in taken if surroundings.air_measured]
    humid = [at for at in air if at.humidity_measured]
    values = [result["values"] for _, result in certificate.points]

    def computed(key: Literal["water_density_kg_m3", "air_density_kg_m3"]) -> list[float]:
        return [float(each[key]) for each in values if key in each]

    liquid = certificate.procedure.liquid
    spans = [
        ("water_temp_c", "Liquid temperature", 2, [at.temp_c for at in wet]),
        ("line_pressure_kpa", "Line pressure", 0, _line_pressures_kpa(certificate)),
        ("air_temp_c", "Air temperature", 1, [at.air_temp_c for at in air]),
        ("pressure_hpa", "Air pressure", 1, [at.pressure_hpa for at in air]),
        ("humidity_pct", "Relative humidity", 0, [at.humidity_pct for at in humid]),
        ("water_density_kg_m3", f"{liquid} density", 3, computed("water_density_kg_m3")),
        ("air_density_kg_m3", "Air density", 4, computed("air_density_kg_m3")),
    ]
    return [
        Condition(key, name, f"{min(found):.{places}f}", f"{max(found):.{places}f}")
        for key, name, places, found in spans
        if found
    ]


def equipment(certificate: Certificate) -> list[Equipment]:
    """List the equipment. An item used in only one of two linked runs is marked with its phase."""
    *earlier, last = (_equipment(each) for each in certificate.parts)
    first = earlier[0] if earlier else last
    return [x._replace(name=f"{x.name}, as found") for x in first if x not in last] + [
        x if x in first else x._replace(name=f"{x.name}, as left") for x in last
    ]


def _used(record: Record) -> list[tuple[str, Certified]]:
    """Return each piece of equipment that gave a reading, with what its kind is called."""
    listed = record.setup["equipment"]
    humid = any("humidity_pct" in each for group in record.groups for each in group.accepted)
    kinds = [kind for kind in EQUIPMENT if kind in listed and (humid or kind != "humidity")]
    return [(EQUIPMENT[kind], listed[kind]) for kind in kinds]


def _equipment(record: Record) -> list[Equipment]:
    found = []
    for name, item in _used(record):
        parts = [item.get("id"), item.get("description")]
        if step_g := item.get("resolution_g"):
            parts.append(f"resolution {formats.quantity('resolution_g', step_g)}")
        if "loads_g" in item:
            parts.append("corrected by its certificate")
        identity = ", ".join(formats.text(part) for part in parts if part)
        found.append(Equipment(name, identity, formats.text(item.get("certificate", ""))))
    return found


def untraceable(certificate: Certificate) -> list[str]:
    """Say which equipment rules out a claim of traceability, such as "not named: balance"."""
    unnamed, uncertified, overdue = [], [], []
    for record in certificate.parts:
        day = max(record.header["utc"], record.end["utc"])
        if not record.header["clock_trusted"]:  # the work may have been done on any day until now
            day = certificate.issues[0].utc if certificate.issues else utc_now()
        for name, item in _used(record):
            if not item.get("id"):
                unnamed.append(name.lower())
            elif not (item.get("certificate") or item.get("due")):
                uncertified.append(name.lower())
            if item.get("due", day) < day[:10]:
                overdue.append(name.lower())
    faults = {"not named": unnamed, "overdue for calibration": overdue}
    faults["with no certificate or due date"] = uncertified
    return [f"{why}: {', '.join(dict.fromkeys(names))}" for why, names in faults.items() if names]
