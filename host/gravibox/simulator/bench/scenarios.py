"""Ready-made scenarios: a box, its balance, and an instrument whose true values are known."""

import json

from gravicore.record import encode_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravibox.simulator.bench.shapes import Job, Scenario, Truth
    from gravicore.shapes.box import BoardSettings, ListedInstrument
    from gravicore.shapes.record import GroupParams
    from gravicore.shapes.setup import Method

OPERATOR = "Operator 1"
KEY_ID = "k1"
KEY_HEX = "00" * 32  # for benches that never meet a host

# box -> resolution, noise and capacity in g, the unit it sends, and its certificate's u in g
_BALANCES = {
    "demo-lab": (0.00001, 0.00002, 220, "g", "0.00005"),
    "demo-micro": (0.000001, 0.000001, 52, "g", "0.000003"),
    "demo-rig": (1, 1, 150000, "kg", "2"),
    "demo-shop": (4.5359237, 2, 600000, "lb", "5"),
}
_GLASS = "0.0000099"
_STEEL = "0.0000477"
_STANDARD: "ListedInstrument" = {
    "reference_mass_g": "100.00002",
    "u_reference_mass_g": "0.000025",
    "reference_volume_ml": "12.49002",
    "u_reference_volume_ml": "0.00025",
    "reference_gamma_per_k": _STEEL,
}
_SOLID: "Truth" = {"mass_g": 99.99981, "volume_ml": 12.6218, "scatter_g": 0.0001}
_METER: "ListedInstrument" = {
    "q1_l_h": "100",
    "q3_l_h": "4000",
    "volumes_l": ["2", "3", "50"],
    "line_pressure_kpa": "300",
    "limit": "eu-water-meter",
}
_METER_TRUTH: "Truth" = {
    "errors_pct": {"Q1": -2.1, "Q2": 0.9, "Q3": 0.3},
    "scatter_pct": 0.05,
    "vessel_g": 18400.0,
}

# name -> box, instrument, method, truth
_JOBS: "dict[str, tuple[str, ListedInstrument, Method, Truth]]" = {
    "contained": (
        "demo-lab",
        {
            "id": "FLASK-100",
            "description": "One-mark flask, 100 mL, class A",
            "nominal_ml": "100",
            "gamma_per_k": _GLASS,
            "u_meniscus_ml": "0.004",
            "limit": "iso1042-a",
        },
        {},
        {"ratio": 1.00023, "scatter_ml": 0.006, "vessel_g": 61.2374},
    ),
    "delivered": (
        "demo-lab",
        {
            "id": "BURETTE-25",
            "description": "Burette, 25 mL, class AS",
            "nominal_ml": "25",
            "points_ml": ["5", "15", "25"],
            "division_ml": "0.05",
            "drain_s": "5",
            "gamma_per_k": _GLASS,
            "limit": "iso385-a",
        },
        {"repeats": 3},
        {"ratio": 1.0004, "scatter_ml": 0.002, "vessel_g": 38.51},
    ),
    "pycnometer": (
        "demo-lab",
        {
            "id": "PYC-50",
            "description": "Gay-Lussac pycnometer, 50 mL, no cap",
            "nominal_ml": "50",
            "gamma_per_k": _GLASS,
            "reference_empty_g": "30",
            "reference_filled_g": "80",
        },
        {},
        {"ratio": 0.99874, "scatter_ml": 0.0004, "vessel_g": 30.2143, "evaporation_g_s": 4.3e-6},
    ),
    "pycnometer/capped": (
        "demo-lab",
        {
            "id": "PYC-CAP",
            "description": "Gay-Lussac pycnometer, 50 mL, with a cap",
            "nominal_ml": "50",
            "gamma_per_k": _GLASS,
            "reference_empty_g": "35",
            "reference_filled_g": "85",
        },
        {"scheme": "capped"},
        {"ratio": 1.00112, "scatter_ml": 0.0004, "vessel_g": 35.1172},
    ),
    "pipette": (
        "demo-micro",
        {
            "id": "PIP-100",
            "description": "Air-displacement pipette, 10 to 100 µL",
            "nominal_ml": "0.1",
            "tip": "200 µL, unfiltered",
            "limit": "iso8655-2-2022",
        },
        {},
        {
            "ratio": 0.9968,
            "scatter_ml": 0.00006,
            "vessel_g": 9.5,
            "first_water_g": 1.5,
            "evaporation_g_s": 2e-6,
        },
    ),
    "pipette/vessel": (
        "demo-micro",
        {
            "id": "PIP-200",
            "description": "Pipette, 200 µL, drawn from the vessel on the pan",
            "nominal_ml": "0.2",
            "points_ml": ["0.2"],
            "limit": "iso8655-2-2022",
        },
        {"draw_from": "vessel"},
        {
            "ratio": 0.9961,
            "scatter_ml": 0.0001,
            "vessel_g": 9.5,
            "first_water_g": 13.4,
            "evaporation_g_s": 4e-6,
            "handling": {
                "from_vessel": True,
                "dip_g": 0.02,
                "dip_s": 1.3,
                "ramp_s": 4,
                "pause_s": 7,
            },
        },
    ),
    "tap-water": (
        "demo-lab",
        {"id": "TAP-WATER", "description": "Tap water, by a 50 mL pycnometer", "nominal_ml": "50"},
        {},
        {"ratio": 1.001, "scatter_ml": 0.0006, "vessel_g": 31.4, "impurity_factor": 1.00021},
    ),
    "hydrostatic": (
        "demo-lab",
        {"id": "STEEL-100", "description": "Steel weight, 100 g", "gamma_per_k": _STEEL},
        {},
        _SOLID,
    ),
    "hydrostatic/comparison": (
        "demo-lab",
        _STANDARD
        | {
            "id": "STEEL-CMP",
            "description": "Steel weight, 100 g, against a standard",
            "mode": "comparison",
            "mass_g": "99.99981",
            "gamma_per_k": _STEEL,
        },
        {"liquid": "FC-40", "liquid_density_kg_m3": "1870"},
        _SOLID | {"fluid_g_ml": 1.87},
    ),
    "hydrostatic/fluid": (
        "demo-lab",
        _STANDARD
        | {
            "id": "FLUID",
            "description": "Density of a fluorocarbon, by a standard",
            "mode": "fluid",
        },
        {"liquid": "FC-40"},
        {"fluid_g_ml": 1.8703, "scatter_g": 0.0001},
    ),
    "hydrostatic/fixed-support": (
        "demo-lab",
        {
            "id": "STEEL-PAN",
            "description": "Steel weight, 100 g, hung in a beaker on the pan",
            "mode": "fixed-support",
            "mass_g": "99.99981",
            "gamma_per_k": _STEEL,
        },
        {},
        _SOLID,
    ),
    "meter": (
        "demo-rig",
        _METER | {"id": "METER-20", "description": "Water meter, DN 20", "pulses_per_l": "1000"},
        {},
        _METER_TRUTH,
    ),
    "meter/register": (
        "demo-rig",
        _METER
        | {
            "id": "METER-DIAL",
            "description": "Water meter with a dial, DN 20",
            "register_resolution_l": "0.001",
        },
        {},
        _METER_TRUTH,
    ),
    "meter/shop": (
        "demo-shop",
        {"id": "71234567", "description": "Six meters of 5/8 inch", "plan": "awwa-5/8"},
        {},
        {
            "errors_pct": {"high": 0.2, "intermediate": 0.6, "low": -1.8},
            "others": [
                ("71234568", {"high": -0.4, "intermediate": 0.3, "low": -3.1}),
                ("71234569", {"high": 0.7, "intermediate": 0.9, "low": -0.6}),
                ("70981142", {"high": -0.8, "intermediate": -0.5, "low": -7.0}),
                ("68850213", {"high": 0.1, "intermediate": 0.4, "low": -2.2}),
                ("72004519", {"high": -0.2, "intermediate": 0.1, "low": -1.1}),
            ],
            "rates": {"high": 0.95, "low": 0.96},
            "line_kpa": 420,
            "purge_l": 2,
            "closing_s": 1.5,
            "vessel_g": 41200.0,
        },
    ),
}
NAMES = list(_JOBS)


def box_of(name: str) -> str:
    return _JOBS[name][0]


def scenario(*names: str) -> "Scenario":
    """A bench for these jobs, which must belong to one box."""
    box = box_of(names[0])
    resolution_g, noise_g, capacity_g, unit, u_g = _BALANCES[box]
    built: Scenario = {
        "box": box,
        "board": "pico_w",
        "balance": {
            "family": "sics",
            "mode": "poll",
            "resolution_g": resolution_g,
            "noise_g": noise_g,
            "capacity_g": capacity_g,
            "unit": unit,
            "settle_s": 2.0,
        },
        "equipment": {
            "balance": {"id": box + "-balance", "certificate": "simulated", "u_g": u_g},
            "water_temp": {"id": box + "-pt100", "certificate": "simulated", "u_c": "0.03"},
            "air_temp": {"id": box + "-air", "certificate": "simulated", "u_c": "0.1"},
        },
        "water_temp_c": 20.6,
        "air": [20.8, 1008.4, 52.0],
        "utc_s": 1767258000,
        "jobs": [_job(name) for name in names],
        "runs": 1,
        "pace_ms": 1500,
        "seed": 1,
    }
    if box == "demo-shop":
        built["longest_s"] = 5400  # the low flow alone takes 40 minutes
    return json.loads(json.dumps(built))  # a copy that the caller may change


def _job(name: str) -> "Job":
    _, instrument, method, truth = _JOBS[name]
    label = "Demo " + name.replace("/", " by ")
    instrument = instrument | {"procedure": name.split("/")[0], "method": label}
    return {"instrument": instrument, "method": method | {"name": label}, "truth": truth}


def settings_of(built: "Scenario") -> "BoardSettings":
    """The box's settings.json."""
    family, mode = str(built["balance"]["family"]), str(built["balance"]["mode"])
    settings: BoardSettings = {"format": 1, "box": built["box"], "board": built["board"]}
    settings["balance"] = {"family": family, "mode": mode}
    if built["box"] == "demo-rig":
        settings["pulses"] = {"debounce_ms": 0}  # its meter has an electronic output
    elif built["box"] == "demo-shop":
        settings["valve"] = {"tank_l": "500"}
    settings.update({"simulated": True, "key_id": KEY_ID, "key": KEY_HEX})
    return settings | built.get("settings", {})


def catalogue_of(built: "Scenario") -> bytes:
    """The box's catalogue.jsonl."""
    text = encode_line("operator", {"name": OPERATOR})
    text += encode_line("equipment", built["equipment"])
    for job in built["jobs"]:
        text += encode_line("method", job["method"]) + encode_line("instrument", job["instrument"])
    return text


def records_of(job: "Job") -> int:
    return 1 + len(job["truth"].get("others", ()))


def true_value(job: "Job", group: "GroupParams", at: int = 0) -> float:
    """What a perfect calibration would find at one test point, for the job's record `at`."""
    truth = job["truth"]
    if "errors_pct" in truth:
        return (truth["others"][at - 1][1] if at else truth["errors_pct"])[group["flow"]]
    if "ratio" in truth and "impurity_factor" not in truth:
        return truth["ratio"] * float(group["volume_ml"])
    return truth.get("impurity_factor") or truth.get("volume_ml") or 1000 * truth["fluid_g_ml"]
