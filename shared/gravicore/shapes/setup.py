"""The settings of one run (docs/records/settings.md). The keys depend on the procedure."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from gravicore.shapes.numbers import Count, DecimalText

Phase = Literal["as-found", "as-left"]
HydrostaticMode = Literal["suspension", "comparison", "fluid", "fixed-support"]
AirModel = Literal["cipm2007", "oiml", "fixed", "altitude"]
WaterModel = Literal["auto", "tanaka", "jones-harris", "msl", "iapws"]
MeniscusSource = Literal["stated", "neck", "class", "size", "capillary", "wire"]
DecisionRule = Literal["simple", "guard-band", "four-way"]


class OwnFigures(TypedDict, total=False):
    """The laboratory's own limits. Where several bound the same thing, the tightest applies."""

    mpe_ml: DecimalText
    mpe_pct: DecimalText
    lower_ml: DecimalText  # these four are signed errors
    lower_pct: DecimalText
    upper_ml: DecimalText
    upper_pct: DecimalText
    random_ml: DecimalText
    random_pct: DecimalText


class PointLimit(OwnFigures, total=False):
    point_ml: DecimalText  # absent in the row for all other test volumes


class PlannedFlow(TypedDict):
    """One flow of a meter's test plan. With no band, it is "the highest available"."""

    flow: str  # its name
    flow_l_h: DecimalText
    least_l_h: NotRequired[DecimalText]
    most_l_h: NotRequired[DecimalText]
    volume_l: DecimalText
    repeats: Count
    lower_pct: DecimalText  # these two are signed errors
    upper_pct: DecimalText
    weight: DecimalText


class Instrument(OwnFigures, total=False):
    id: str
    procedure: str
    description: str
    serial: str
    customer: str
    nominal_ml: DecimalText
    points_ml: list[DecimalText]
    gamma_per_k: DecimalText
    u_gamma_per_k: DecimalText
    neck_diameter_mm: DecimalText
    u_meniscus_ml: DecimalText
    pooled_sd_ml: DecimalText
    pooled_dof: DecimalText
    # Limits
    limit: str
    point_limits: list[PointLimit]
    # Delivering glassware
    division_ml: DecimalText
    drain_s: DecimalText
    # Pipettes
    channels: Count
    test_channels: list[DecimalText]  # absent is all of them
    tip: str
    apparatus: Literal["pipette", "dispenser", "burette"]
    pipette_type: Literal["variable", "fixed"]
    displacement: Literal["air", "positive"]
    handling_pct: DecimalText
    phases: list[Phase]
    # Pycnometers
    reference_empty_g: DecimalText
    u_reference_empty_g: DecimalText
    reference_filled_g: DecimalText
    u_reference_filled_g: DecimalText
    reference_density_kg_m3: DecimalText
    u_reference_density_kg_m3: DecimalText
    body_density_kg_m3: DecimalText
    # Hydrostatic weighing
    mode: HydrostaticMode
    mass_g: DecimalText
    u_mass_g: DecimalText
    reference_mass_g: DecimalText
    u_reference_mass_g: DecimalText
    reference_volume_ml: DecimalText
    u_reference_volume_ml: DecimalText
    reference_gamma_per_k: DecimalText
    u_reference_gamma_per_k: DecimalText
    # Meters
    account: str
    size: str
    reason: str  # for the test
    plan: str  # absent is OIML's: Q1, Q2 and Q3
    flows: list[PlannedFlow]  # of the laboratory's own plan
    flow_unit: Literal["L/h", "L/min", "m3/h", "gpm"]
    q1_l_h: DecimalText
    q2_l_h: DecimalText
    q3_l_h: DecimalText
    volumes_l: list[DecimalText]
    pulses_per_l: DecimalText
    register_unit: Literal["gal", "ft3", "m3", "L"]
    register_digits: Count
    register_resolution_l: DecimalText
    line_pressure_kpa: DecimalText
    u_line_pressure_kpa: DecimalText
    u_rig_pct: DecimalText
    start: Literal["standing", "flying"]
    u_gate_s: DecimalText


class BudgetLine(TypedDict):
    """A laboratory's own budget line, with either `value_ml` or `value_pct`."""

    name: str
    value_ml: NotRequired[DecimalText]
    value_pct: NotRequired[DecimalText]
    distribution: Literal["normal", "expanded", "rectangular", "triangular", "u-shaped"]
    dof: NotRequired[DecimalText]


class Method(TypedDict, total=False):
    name: str
    purpose: Literal["calibration", "check"]  # absent is a calibration
    repeats: Count
    pre_wets: Count
    deliveries_per_tip: Count  # absent is one tip for each test volume
    blanks: Count
    u_evaporation_g: DecimalText
    u_trap_g: DecimalText
    draw_from: Literal["reservoir", "vessel"]  # absent is a reservoir
    cycles: Count
    scheme: Literal["extrapolated", "capped"]  # absent is extrapolated
    reference_temp_c: DecimalText
    repeatability: Literal["mean", "single"]
    coverage_pct: Literal["95.45", "95"]
    decision: DecisionRule
    guard_factor: DecimalText
    u_vessel_temp_c: DecimalText
    budget_lines: list[BudgetLine]
    cmc_ml: DecimalText
    cmc_pct: DecimalText
    # Air and buoyancy
    air_model: AirModel
    air_density_kg_m3: DecimalText
    u_air_density_kg_m3: DecimalText
    altitude_m: DecimalText
    humidity_pct: DecimalText
    u_humidity_pct: DecimalText
    co2_ppm: DecimalText
    weights_density_kg_m3: DecimalText
    u_weights_density_kg_m3: DecimalText
    # Water
    water_model: WaterModel
    water: Literal["pure", "air-free", "tap"]
    impurity_record: str
    impurity_factor: DecimalText
    u_impurity_factor: DecimalText
    # Another liquid
    liquid: str
    liquid_density_kg_m3: DecimalText
    u_liquid_density_kg_m3: DecimalText
    liquid_temp_c: DecimalText
    liquid_gamma_per_k: DecimalText
    u_liquid_gamma_per_k: DecimalText


class Certified(TypedDict, total=False):
    """What makes a piece of equipment traceable."""

    id: str
    description: str
    certificate: str
    due: str


class Balance(Certified, total=False):
    resolution_g: DecimalText
    correction_rel: DecimalText
    u_g: DecimalText
    u_rel: DecimalText
    loads_g: list[DecimalText]
    corrections_g: list[DecimalText]
    errors_g: list[DecimalText]
    expanded_g: list[DecimalText]
    coverage_factor: DecimalText


class AirThermometer(Certified, total=False):
    correction_c: DecimalText
    u_c: DecimalText


class WaterThermometer(AirThermometer, total=False):
    slope: DecimalText
    min_c: DecimalText
    max_c: DecimalText


class Barometer(Certified, total=False):
    correction_hpa: DecimalText
    u_hpa: DecimalText


class Hygrometer(Certified, total=False):
    correction_pct: DecimalText
    u_pct: DecimalText


class Equipment(TypedDict, total=False):
    balance: Balance
    water_temp: WaterThermometer
    air_temp: AirThermometer  # this and the next two only where the air is measured
    pressure: Barometer
    humidity: Hygrometer


class SharedRun(TypedDict):
    """Meters in series on one tank. Each has a record of its own, with the same weighings."""

    run: str  # the same in all of them
    place: Count  # in the line, from 1
    meters: Count
    # Only in the first record of a live run: what the other meters have of their own
    others: NotRequired[list[Instrument]]


class Setup(TypedDict):
    operator: str
    instrument: Instrument
    method: Method
    equipment: Equipment
    meniscus_from: NotRequired[MeniscusSource]  # what gave the instrument's u_meniscus_ml
    points_from: NotRequired[Literal["file"]]  # if no person planned the test volumes
    shared: NotRequired[SharedRun]
    edition: NotRequired[Count]  # of the methods; 1 if none is named
