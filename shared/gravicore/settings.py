"""Every setting that can affect a result: its kind, its range, its default and when it applies.

The box, the host's checks, the forms and `gravibox check --keys` all read these tables. Of several
rows for one key, the first that applies is used. The box is given a packed copy.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Unpack

    from gravicore.shapes.tables import Block, Kind, Setting, Use


def text(key: str, kind: "Kind" = "text", **use: "Unpack[Use]") -> "Setting":
    return {"key": key, "kind": kind, "allowed": [], "use": use}


def number(
    key: str, low: str, high: str, kind: "Kind" = "number", **use: "Unpack[Use]"
) -> "Setting":
    return {"key": key, "kind": kind, "allowed": [low, high], "use": use}


def choice(
    key: str, names: "list[str]", kind: "Kind" = "choice", **use: "Unpack[Use]"
) -> "Setting":
    return {"key": key, "kind": kind, "allowed": names, "use": use}


# Instruments

_BOROSILICATE, _STEEL = "0.0000099", "0.0000477"  # cubic expansion per kelvin


def _expansion(gamma_per_k: str) -> "Block":
    return [
        number("gamma_per_k", "0", "0.002", default=gamma_per_k),
        number("u_gamma_per_k", "0", "0.002", default="0.05", times="gamma_per_k"),
    ]


_ITEM = [text("id"), text("description"), text("serial"), text("customer")]
_NOMINAL = [number("nominal_ml", "0.00001", "2e7", required=True)]
_ROUGH_SIZE = [number("nominal_ml", "0.00001", "2e7")]
_POINTS = [number("points_ml", "0.00001", "2e7", "numbers")]
_MENISCUS = [number("u_meniscus_ml", "0", "1e5")]  # gravicore.meniscus has its default
_NECK = [number("neck_diameter_mm", "0.1", "1000")]
_ERROR_FIGURES = [
    number("mpe_pct", "0.0001", "100"),
    number("lower_pct", "-100", "0"),
    number("upper_pct", "0", "100"),
]
_VOLUME_FIGURES = _ERROR_FIGURES + [
    number("mpe_ml", "1e-9", "1e6"),
    number("lower_ml", "-1e6", "0"),
    number("upper_ml", "0", "1e6"),
    number("random_ml", "1e-9", "1e6"),
    number("random_pct", "0.0001", "100"),
]
_LIMIT = [text("limit")] + _ERROR_FIGURES
_VOLUME_LIMIT = [text("limit")] + _VOLUME_FIGURES + [text("point_limits", "tables")]
_POOLED = [
    number("pooled_sd_ml", "1e-12", "1e6"),
    number("pooled_dof", "1", "1e6", required=True, when="pooled_sd_ml"),
]
_GLASSWARE = _ITEM + _NOMINAL + _expansion(_BOROSILICATE) + _VOLUME_LIMIT + _POOLED
_GLASSWARE += _NECK + _MENISCUS
_DELIVERING = [
    number("division_ml", "0.00001", "1e5"),
    number("drain_s", "0", "3600", default="0"),
]
_APPARATUS, _PISTON_BURETTES = (
    ["pipette", "dispenser", "burette"],
    ["iso8655-3-motor", "iso8655-3-manual"],
)
_CUSHIONS = ["air", "positive"]
_PIPETTE = [
    number("channels", "1", "24", "count", default=1),
    number("test_channels", "1", "24", "numbers"),
    text("tip"),
    choice("pipette_type", ["variable", "fixed"], default="variable"),
    choice("apparatus", _APPARATUS, default="dispenser", when="limit", among=["iso8655-5"]),
    choice("apparatus", _APPARATUS, default="burette", when="limit", among=_PISTON_BURETTES),
    choice("apparatus", _APPARATUS, default="pipette"),
    choice("displacement", _CUSHIONS, default="positive", when="apparatus", among=_APPARATUS[1:]),
    choice(
        "displacement", _CUSHIONS, default="positive", when="limit", among=["iso8655-2-2022-d2"]
    ),
    choice("displacement", _CUSHIONS, default="air"),
    number("handling_pct", "0", "10", default="0.07", when="pipette_type", among=["fixed"]),
    number("handling_pct", "0", "10", default="0.1"),
    choice("phases", ["as-found", "as-left"], "choices", default=["as-found"]),
]
_PYCNOMETER = [
    number("reference_empty_g", "0", "1e5", required=True),
    number("u_reference_empty_g", "0", "10", default="0.000003", times="reference_empty_g"),
    number("reference_filled_g", "0", "1e5", required=True),
    number("u_reference_filled_g", "0", "10", default="0.000003", times="reference_filled_g"),
    number("reference_density_kg_m3", "2000", "22000", default="8000"),
    number("u_reference_density_kg_m3", "0", "1000", default="70"),
    number("body_density_kg_m3", "800", "22000", default="2230"),
]
_MODE = [
    choice("mode", ["suspension", "comparison", "fluid", "fixed-support"], default="suspension")
]
_SOLID = _ITEM + _MODE + _ROUGH_SIZE + _expansion(_STEEL) + _POOLED
_STANDARD = [
    number("reference_mass_g", "0.001", "1e6", required=True),
    number("u_reference_mass_g", "0", "100", default="0.000003", times="reference_mass_g"),
    number("reference_volume_ml", "0.001", "1e6", required=True),
    number("u_reference_volume_ml", "0", "1000", default="0.0001", times="reference_volume_ml"),
    number("reference_gamma_per_k", "0", "0.002", default=_STEEL),
    number("u_reference_gamma_per_k", "0", "0.002", default="0.05", times="reference_gamma_per_k"),
]
_MASS = [
    number("mass_g", "0.001", "1e6", required=True),
    number("u_mass_g", "0", "100", default="0.000003", times="mass_g"),
]
_MASS_IF_KNOWN = [
    number("mass_g", "0.001", "1e6"),
    number("u_mass_g", "0", "100", default="0.000003", times="mass_g", when="mass_g"),
]
_CUSTOMARY = ["gal", "ft3", "m3"]
_METER = [
    text("account"),
    text("size"),
    text("reason"),
    choice("phases", ["as-found", "as-left"], "choices"),
    text("plan"),  # gravicore.meter_plans has the defaults that follow from it
    text("flows", "tables", when="plan"),
    choice("flow_unit", ["L/h", "L/min", "m3/h", "gpm"]),
    number("q1_l_h", "0.01", "1e7", required=True, unless="plan"),
    number("q2_l_h", "0.01", "1e7", default="1.6", times="q1_l_h", unless="plan"),
    number("q3_l_h", "0.01", "1e7", required=True, unless="plan"),
    number("volumes_l", "0.01", "20000", "numbers", default=["10", "10", "100"], unless="plan"),
    number("pulses_per_l", "0.0001", "1e6"),
    choice("start", ["standing", "flying"], when="pulses_per_l"),
    number("u_gate_s", "0", "10", default="0.05", when="start", among=["flying"]),
    choice("register_unit", _CUSTOMARY + ["L"]),
    number("register_digits", "1", "10", "count", unless="pulses_per_l"),  # before the point
    number(
        "register_resolution_l",
        "0.000001",
        "1000",
        required=True,
        when="register_unit",
        among=_CUSTOMARY,
        unless="pulses_per_l",
    ),
    number("register_resolution_l", "0.000001", "1000", default="0.05", unless="pulses_per_l"),
    number("line_pressure_kpa", "0", "2500", default="0"),
    number("u_line_pressure_kpa", "0", "1000", default="30"),
    number("u_rig_pct", "0", "10", default="0"),
]

# By procedure, and by "procedure mode" where a mode has settings of its own.
INSTRUMENT: "dict[str, Block]" = {
    "contained": _GLASSWARE,
    "delivered": _GLASSWARE + _POINTS + _DELIVERING,
    "hydrostatic": _SOLID + _MENISCUS,
    "hydrostatic comparison": _SOLID + _STANDARD + _MASS,
    "hydrostatic fixed-support": _SOLID + _MENISCUS + _MASS_IF_KNOWN,
    "hydrostatic fluid": _ITEM + _MODE + _ROUGH_SIZE + _STANDARD,
    "meter": _ITEM + _LIMIT + _METER,
    "pipette": _ITEM + _NOMINAL + _expansion("0") + _VOLUME_LIMIT + _POOLED + _POINTS + _PIPETTE,
    "pycnometer": _GLASSWARE + _PYCNOMETER,
    "tap-water": _ITEM + _ROUGH_SIZE + _expansion(_BOROSILICATE),
}

# Methods

_MEASURED, _ASSUMED = ["cipm2007", "oiml"], ["fixed", "altitude"]  # air
_STATED = "liquid_density_kg_m3"  # of a liquid that is not water


def _method(repeats: int) -> "Block":
    return [
        text("name"),
        choice("air_model", _MEASURED + _ASSUMED, default="cipm2007"),
        number("air_density_kg_m3", "0.3", "1.6", default="1.2", when="air_model", among=["fixed"]),
        number("altitude_m", "-500", "3000", required=True, when="air_model", among=["altitude"]),
        number(
            "u_air_density_kg_m3", "0", "0.5", default="0.018", when="air_model", among=_ASSUMED
        ),
        number("humidity_pct", "0", "100", default="50", when="air_model", among=_MEASURED),
        number("u_humidity_pct", "0", "50", default="15", when="air_model", among=_MEASURED),
        number("co2_ppm", "0", "10000", default="400", when="air_model", among=["cipm2007"]),
        number("weights_density_kg_m3", "2000", "22000", default="8000"),
        number("u_weights_density_kg_m3", "0", "1000", default="30"),
        choice("repeatability", ["mean", "single"], default="mean"),
        choice("coverage_pct", ["95.45", "95"], default="95.45"),
        number("repeats", "1", "30", "count", default=repeats),
        text("budget_lines", "tables"),
        number("cmc_pct", "0.000001", "100"),
    ]


# A routine check. It comes before `_method`, whose number of repeats it overrides.
_PURPOSE = [
    choice("purpose", ["calibration", "check"]),
    number("repeats", "1", "30", "count", default=4, when="purpose", among=["check"]),
]
_PIPETTING = [
    number("pre_wets", "0", "20", "count"),  # of each new tip; a run asks for 5 if none is given
    number("deliveries_per_tip", "1", "30", "count"),
    number("blanks", "0", "10", "count", default=3),
    number("u_evaporation_g", "0", "0.01", default="0.00002"),  # if it is not measured
    number("u_trap_g", "0", "0.01", default="0.00005"),  # of the loss while the trap is open
    choice("draw_from", ["reservoir", "vessel"]),
]
_CYCLES = [
    choice("scheme", ["extrapolated", "capped"]),
    number("cycles", "1", "12", "count", default=3, when="scheme", among=["capped"]),
    number("cycles", "3", "12", "count", default=6),
]
_LIQUID_NAME = [text("liquid")]
_STATED_LIQUID = [
    number(_STATED, "400", "14000"),
    number("u_liquid_density_kg_m3", "0", "100", default="0.001", times=_STATED, when=_STATED),
    number("liquid_temp_c", "-20", "100", default="20", when=_STATED),
    number("liquid_gamma_per_k", "0", "0.003", default="0", when=_STATED),
    number(
        "u_liquid_gamma_per_k",
        "0",
        "0.003",
        default="0.05",
        times="liquid_gamma_per_k",
        when=_STATED,
    ),
]
_WATER_MODELS = ["auto", "tanaka", "jones-harris", "msl", "iapws"]
_WATER_MODEL = [choice("water_model", _WATER_MODELS, default="auto", unless=_STATED)]
_WATER = _WATER_MODEL + [
    choice("water", ["pure", "air-free", "tap"], default="pure", unless=_STATED),
    text("impurity_record", when="water", among=["tap"]),
    number("impurity_factor", "0.99", "1.05", default="1", when="water"),
    number("u_impurity_factor", "0", "0.01", default="0.00015", when="water", among=["tap"]),
    number("u_impurity_factor", "0", "0.01", default="0.000005", when="water"),
]
_REFERENCE_TEMP = [number("reference_temp_c", "0", "90", default="20")]
_VESSEL = [number("u_vessel_temp_c", "0", "20", default="0.15"), number("cmc_ml", "1e-9", "1e6")]
_VOLUME = _LIQUID_NAME + _STATED_LIQUID + _WATER + _REFERENCE_TEMP + _VESSEL
_DECISION = [
    choice("decision", ["simple", "guard-band", "four-way"], default="simple"),
    number("guard_factor", "-3", "3", default="1", when="decision", among=["guard-band"]),
    number("guard_factor", "0", "3", default="1", when="decision", among=["four-way"]),
]

METHOD: "dict[str, Block]" = {
    "contained": _PURPOSE + _method(repeats=5) + _VOLUME + _DECISION,
    "delivered": _PURPOSE + _method(repeats=5) + _VOLUME + _DECISION,
    "delivered piston": _PURPOSE + _method(repeats=10) + _VOLUME + _DECISION,  # by ISO 8655
    "hydrostatic": _method(repeats=5) + _VOLUME,
    "hydrostatic fluid": _method(repeats=5) + _LIQUID_NAME + _REFERENCE_TEMP,
    "meter": _method(repeats=3) + _LIQUID_NAME + _WATER + _DECISION,
    "meter plan": _method(repeats=1) + _LIQUID_NAME + _WATER + _DECISION,  # each flow has its own
    "pipette": _PURPOSE + _method(repeats=10) + _PIPETTING + _VOLUME + _DECISION,
    "pycnometer": _method(repeats=3) + _CYCLES + _VOLUME + _DECISION,
    "tap-water": _method(repeats=5) + _WATER_MODEL + _REFERENCE_TEMP,
}

# The keys of each table that a setting of the kind "tables" lists.
COLUMNS: "dict[str, Block]" = {
    "budget_lines": [
        text("name", required=True),
        number("value_ml", "0", "1e6"),
        number("value_pct", "0", "100"),
        choice(
            "distribution",
            ["normal", "expanded", "rectangular", "triangular", "u-shaped"],
            required=True,
        ),
        number("dof", "1", "1e6"),
    ],
    "flows": [
        text("flow", required=True),
        number("flow_l_h", "0.01", "1e7", required=True),
        number("least_l_h", "0.01", "1e7"),
        number("most_l_h", "0.01", "1e7"),
        number("volume_l", "0.01", "20000", required=True),
        number("repeats", "1", "30", "count", default=1),
        number("lower_pct", "-100", "0", required=True),
        number("upper_pct", "0", "100", required=True),
        number("weight", "0", "1000", default="1"),
    ],
    "point_limits": [number("point_ml", "0.00001", "2e7")] + _VOLUME_FIGURES,
}

# Equipment. A sensor's default uncertainty is its datasheet's limit, taken as rectangular.

_CERTIFIED = [text("id"), text("description"), text("certificate"), text("due", "date")]
_BALANCE = [
    number("resolution_g", "1e-8", "10000"),
    number("correction_rel", "-0.01", "0.01", default="0"),
    number("u_g", "0", "10000"),
    number("u_rel", "0", "0.01", default="0"),
    # The columns of its calibration certificate
    number("loads_g", "0", "1e8", "numbers"),
    number("corrections_g", "-1e5", "1e5", "numbers"),
    number("errors_g", "-1e5", "1e5", "numbers"),
    number("expanded_g", "1e-9", "1e5", "numbers", required=True, when="loads_g"),
    number("coverage_factor", "1", "14", default="2", when="loads_g"),
]
_WATER_THERMOMETER = [
    number("correction_c", "-10", "10", default="0"),
    number("slope", "-0.2", "0.2", default="0"),
    number("u_c", "0", "5", default="0.31"),
    number("min_c", "-50", "200"),
    number("max_c", "-50", "200"),
]
_AIR_THERMOMETER = [
    number("correction_c", "-10", "10", default="0"),
    number("u_c", "0", "5", default="0.58"),
]
_BAROMETER = [
    number("correction_hpa", "-50", "50", default="0"),
    number("u_hpa", "0", "50", default="0.58"),
]
_HYGROMETER = [
    number("correction_pct", "-20", "20", default="0"),
    number("u_pct", "0", "30", default="1.7"),
]

EQUIPMENT: "dict[str, Block]" = {
    "balance": _CERTIFIED + _BALANCE,
    "water_temp": _CERTIFIED + _WATER_THERMOMETER,
    "air_temp": _CERTIFIED + _AIR_THERMOMETER,
    "pressure": _CERTIFIED + _BAROMETER,
    "humidity": _CERTIFIED + _HYGROMETER,
}
