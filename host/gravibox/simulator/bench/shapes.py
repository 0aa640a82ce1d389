"""A scenario: plain JSON data, so that it can be changed and handed to the box's process."""

from typing import NotRequired, TypedDict

from gravicore.shapes.box import BoardSettings, ListedInstrument
from gravicore.shapes.setup import Equipment, Method

Setting = str | float | None  # an attribute of a model, as a test or the keyboard sets it


class Handling(TypedDict):
    """How a pipette is worked. Each time is the usual one, and varies by up to 40 %."""

    from_vessel: bool
    dip_g: float  # the most that a dipped tip shifts the reading
    dip_s: float
    ramp_s: float
    pause_s: float  # between the draw and the delivery


class Truth(TypedDict, total=False):
    """True values, which the box never sees. Each `scatter` is a standard deviation."""

    ratio: float  # true volume at 20 °C over nominal volume
    scatter_ml: float
    vessel_g: float
    first_water_g: float
    evaporation_g_s: float
    wicking: tuple[float, float]  # a further loss in g/s, and for how many seconds after filling
    impurity_factor: float
    air_g_ml: float
    weighings: list[tuple[float, float]]  # indicated grams and °C to replay, from a paper
    handling: Handling  # without it, a delivery arrives all at once
    # Hydrostatic weighing
    mass_g: float
    volume_ml: float
    fluid_g_ml: float
    scatter_g: float
    # Meters
    errors_pct: dict[str, float]
    scatter_pct: float
    flow_s: float
    rates: dict[str, float]  # by flow: the true rate over the planned one
    others: list[tuple[str, dict[str, float]]]  # the ids and errors of more meters on the tank
    register_l: float  # the first meter's, at the start
    line_kpa: float  # if it is not as listed
    purge_l: float  # about this much passes while a flow is set
    closing_s: float  # water runs on for this long after the box has shut its valve


class Job(TypedDict):
    instrument: ListedInstrument
    method: Method
    truth: Truth


class Scenario(TypedDict):
    box: str
    board: str
    balance: dict[str, Setting]  # attributes of bench.balance.Balance
    equipment: Equipment
    water_temp_c: float
    air: list[float]  # °C, hPa, %
    utc_s: int
    jobs: list[Job]
    runs: int
    pace_ms: int
    seed: int
    settings: NotRequired[BoardSettings]
    longest_s: NotRequired[int]  # that a job takes, if that is unusually long
    first_tick_ms: NotRequired[int]
