"""The lines of a record (docs/developing/record-format.md), in the order in which they stand."""

from typing import Generic, Literal, NotRequired, Required, TypeVar, final

from typing_extensions import TypedDict

from gravicore.shapes.numbers import Count, DecimalText, UtcText
from gravicore.shapes.setup import Phase, Setup

Origin = Literal["box", "computer", "simulated", "imported"]
Verdict = Literal["pass", "conditional-pass", "conditional-fail", "fail"]
Status = Literal["complete", "abandoned", "interrupted"]


class Opening(TypedDict):
    """The part of a header that a run knows before the journal numbers it."""

    utc: UtcText
    clock_trusted: bool
    firmware: str
    procedure: str
    origin: Origin
    conditions: NotRequired[Literal["typed"]]  # by the operator, and not read from sensors
    readings: NotRequired[Literal["typed"]]  # by the operator, and not read from the balance


class Header(Opening):
    format: int
    box: str
    journal: str
    seq: int
    prev: str


class Limit(TypedDict, total=False):
    name: Required[str]
    standard: Required[str]
    status: Required[str]
    mpe_ml: DecimalText
    mpe_under_ml: DecimalText  # of a negative error, where that differs
    span_ml: DecimalText  # of the difference between the errors at any two points
    random_ml: DecimalText
    mpe_pct: DecimalText
    hot_mpe_pct: DecimalText
    mpe_under_pct: DecimalText  # of a negative error, where that differs


class Band(TypedDict, total=False):
    """Rates of flow. An end that is absent is open."""

    least_l_h: DecimalText
    most_l_h: DecimalText


class Between(Band):
    """The rates that a plan's flows span, and the limit of a run that is at none of them."""

    mpe_pct: DecimalText
    mpe_under_pct: DecimalText


class GroupParams(Band, total=False):
    """A `group` line: what the observations after it are for."""

    label: Required[str]
    limit: Limit | None
    volume_ml: DecimalText
    channel: Count
    phase: Phase
    flow: str
    flow_l_h: DecimalText
    volume_l: DecimalText
    # Of a meter with a named plan. It has a band too: a run outside it does not stand for the flow.
    between: Between
    repeats: Count
    weight: DecimalText


class Conditions(TypedDict, total=False):
    water_temp_c: DecimalText
    air_temp_c: DecimalText
    pressure_hpa: DecimalText
    humidity_pct: DecimalText


class Observed(Conditions, total=False):
    """What any observation may carry. The journal gives `n`."""

    n: Count
    time_s: DecimalText
    # The observations that this one repeats or restates. It takes the place of the first.
    replaces: list[Count]


WeighingKind = Literal[
    "empty", "filled", "before", "after", "tap", "R", "T", "zero", "air", "holder", "immersed"
]


@final
class Weighing(Observed):
    kind: WeighingKind
    reading_g: DecimalText
    unmoved: NotRequired[bool]  # the load had not moved, but the operator said that it was new
    empty_g: NotRequired[DecimalText]  # these two where an imported fill has its own dry mass
    filled_g: NotRequired[DecimalText]


# What moved the pan during a pipette's test, and is neither a delivery nor a blank
Uncounted = Literal["change", "touch", "surplus", "reset"]


@final
class Cycle(Observed):
    """From one level of the balance to the next: a pipette's stroke, a blank, or something else."""

    kind: Literal["delivery", "blank"] | Uncounted
    before_g: DecimalText
    reading_g: DecimalText
    cycle_s: NotRequired[DecimalText]
    doubt: NotRequired[str]  # the verdict is withheld until a person answers this
    pre_wets: NotRequired[Count]  # the operator was told to fit a new tip, and pre-wet it so often
    # Of a delivery: the loss over the longest rest since the one before
    quiet_loss_g: NotRequired[DecimalText]
    quiet_s: NotRequired[DecimalText]
    # Of a blank
    still: NotRequired[bool]  # it was a plain wait, so the evaporation trap stayed shut
    copy_of: NotRequired[Count]  # the blank of an earlier channel that it repeats


@final
class SeriesStart(Observed):
    """The moment to which a pycnometer's R-T-R series is extrapolated."""

    kind: Literal["start_empty", "start_filled"]


@final
class RegisterReading(Observed):
    kind: Literal["register_start", "register_end"]
    register_l: DecimalText
    others_l: NotRequired[list[DecimalText]]  # the registers of a shared run's other meters


@final
class Flow(Observed):
    kind: Literal["flow"]
    duration_s: DecimalText
    pulses: NotRequired[Count | DecimalText]
    line_pressure_kpa: NotRequired[DecimalText]
    water_temp_min_c: NotRequired[DecimalText]
    water_temp_max_c: NotRequired[DecimalText]


Observation = Weighing | Cycle | SeriesStart | RegisterReading | Flow


class NetWeighing(Observed):
    """A row of `calc volume`, which makes no record."""

    net_g: DecimalText


class Rejection(TypedDict):
    n: Count
    reason: str


# A figure is decimal text from the box, and a double from the host's reference.
N = TypeVar("N")


class EstimateOf(TypedDict, Generic[N]):
    value: N
    u: N
    dof: N | None  # None is infinite
    k: N
    U: N
    budget: dict[str, N]  # each line's contribution to u


class ValuesOf(TypedDict, Generic[N], total=False):
    """A result's figures that have no uncertainty budget. A list has one entry for each repeat."""

    water_temp_c: N
    water_density_kg_m3: N
    air_density_kg_m3: N
    z_ml_g: N
    u_z_ml_g: N
    # Volumes
    volumes_ml: list[N]
    sd_ml: N | None
    error_ml: N
    # Pipettes
    error_pct: N
    cv_pct: N | None
    evaporation_g: N
    # Pycnometers
    empty_mass_g: N
    filled_masses_g: list[N]
    differences_g: list[N]
    u_differences_g: list[N]
    test_slopes_g_s: list[N]
    fitted_readings: list[N]  # of T, if later ones were left out
    # Tap water
    factors: list[N]
    sd_factor: N | None
    volume_ml: N
    # Hydrostatic weighing
    mass_g: N
    densities_kg_m3: list[N]
    sd_kg_m3: N | None
    # Meters
    errors_pct: list[N]
    sd_pct: N | None
    references_l: list[N]
    indicated_l: list[N]
    flow_l_h: N
    k_factor_per_l: N
    flows_l_h: list[N]
    mpe_pct: N
    mpe_under_pct: N
    mpe_runs_pct: list[N]  # each run's own limit, on the side of its error


Quantity = Literal["volume_ml", "error_pct", "impurity_factor", "density_kg_m3"]


class ResultOf(TypedDict, Generic[N]):
    n: Count
    main: Quantity
    estimates: dict[Quantity, EstimateOf[N]]
    values: ValuesOf[N]
    verdict: Verdict | None
    warnings: list[str]
    # Meters
    strays: NotRequired[list[Count]]  # the runs (from 1) that were not at the test flow
    leans: NotRequired[Literal["over", "under"]]  # if the mean error exceeds half the limit


Estimate = EstimateOf[DecimalText]
Values = ValuesOf[DecimalText]
Result = ResultOf[DecimalText]


class Note(TypedDict):
    text: str
    utc: UtcText


class End(TypedDict):
    status: Status
    utc: UtcText
    warnings: list[str]
    reason: NotRequired[str]


class Seal(TypedDict):
    key: str
    sha256: str
    hmac: str


# A line with its tag: testing `line[0]` tells mypy what `line[1]` is.
Line = (
    tuple[Literal["header"], Header]
    | tuple[Literal["setup"], Setup]
    | tuple[Literal["group"], GroupParams]
    | tuple[Literal["obs"], Observation]
    | tuple[Literal["reject"], Rejection]
    | tuple[Literal["result"], Result]
    | tuple[Literal["note"], Note]
    | tuple[Literal["end"], End]
    | tuple[Literal["seal"], Seal]
)
