"""The item, the conditions, the equipment and the stated data behind a result."""

from typing import Literal, NamedTuple

from gravibox.crosscheck.medium import Surroundings
from gravibox.records.model import Record
from gravibox.report import formats
from gravibox.report.certificate.model import Certificate
from gravibox.report.names import EQUIPMENT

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
    chosen["condition"] = certificate.particulars.get("condition")
    return formats.settings(chosen, certificate.small)


def stated_data(certificate: Certificate) -> list[tuple[str, str]]:
    given = {**certificate.instrument, **certificate.method}
    keys = [*STATED, *certificate.procedure.stated.split()]
    stated = formats.settings({key: given.get(key) for key in keys}, certificate.small)
    return stated + _assumed_uncertainties(certificate)


def _assumed_uncertainties(certificate: Certificate) -> list[tuple[str, str]]:
    """Return the lines of the uncertainty budget that are assumed, not measured."""
    instrument, method, small = certificate.instrument, certificate.method, certificate.small
    found = []
    if source := certificate.record.setup.get("meniscus_from"):
        u = formats.with_unit(
            "_ml", formats.exact("_ml", instrument["u_meniscus_ml"], small), small
        )
        found.append(("Meniscus", f"u = {u}, {_MENISCUS_SOURCES[source]}"))
    if "handling_pct" in instrument:
        found.append(("Handling", f"±{instrument['handling_pct']} % of the nominal volume"))
    if instrument.get("displacement") == "air":
        found.append(("Air cushion", "Typical sensitivities"))
    if "u_vessel_temp_c" in method and float(instrument["gamma_per_k"]):
        found.append(("Vessel temperature", f"The liquid's, u = {method['u_vessel_temp_c']} °C"))
    if "u_gate_s" in instrument:
        found.append(("Diverter's timing", f"u = {instrument['u_gate_s']} s"))
    if "u_liquid_gamma_per_k" in method:
        found.append(("Liquid's expansion", f"u = {method['u_liquid_gamma_per_k']} /K"))
    return found


def formulas(certificate: Certificate) -> list[tuple[str, str]]:
    method = certificate.method
    liquid = method.get("liquid") or ("water" in method and f"{method['water'].title()} water")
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


def _equipment(record: Record) -> list[Equipment]:
    listed, found = record.setup["equipment"], []
    for kind, name in EQUIPMENT.items():
        if kind in listed:
            parts = [listed[kind].get("id"), listed[kind].get("description")]
            if step_g := listed[kind].get("resolution_g"):
                parts.append(f"resolution {step_g} g")
            if "loads_g" in listed[kind]:
                parts.append("corrected by its certificate")
            identity = ", ".join(formats.text(part) for part in parts if part)
            found.append(
                Equipment(name, identity, formats.text(listed[kind].get("certificate", "")))
            )
    return found
