"""What a module of gravicore.methods has, and the inputs of its measurement model."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal, Protocol

from gravicore.shapes.numbers import DecimalText
from gravicore.shapes.record import GroupParams, Observation, Quantity, Result, Values
from gravicore.shapes.setup import Setup

if TYPE_CHECKING:
    from gravicore.fixed import Fixed

# In g, mL, °C and g/mL, unless the name says otherwise.
Symbol = (
    # Every model: the weighing, the conditions, three densities, and the constants
    Literal["m", "t", "water", "air", "weights", "f", "gamma", "t0", "volume_error"]
    | Literal["pure_m", "pure_t", "pure_water", "pure_air"]  # tap-water's pure fills
    | Literal["m_dry", "air_dry"]  # a solid weighed in air, or an empty pycnometer
    | Literal["mass_empty", "mass_filled", "reference_density", "body_density"]  # pycnometer
    | Literal["mass_g", "reference_mass_g", "reference_volume_ml", "reference_gamma_per_k"]
    | Literal["indicated_l", "line_kpa"]  # meter
)
Inputs = dict[Symbol, "Fixed"]
Model = Callable[[Inputs], "Fixed"]
# A budget's lines, each with how far one standard uncertainty moves the inputs.
Errors = dict[str, Inputs]

Accepted = Sequence[Observation]
Latest = tuple[Quantity, DecimalText] | None


class Calculated(Values, total=False):
    """From gravicore.calc, whose figures make no record."""

    mean_ml: DecimalText
    masses_g: list[DecimalText]
    at_water_temp_ml: list[DecimalText]
    agreement_pct: DecimalText
    warnings: list[str]


class Arithmetic(Protocol):
    """A procedure's module. It may also have `complete(instrument)`, for dependent settings."""

    def groups(self, setup: Setup) -> Iterator[GroupParams]:
        """The test points, each with its limit."""

    def evaluate(self, setup: Setup, group: GroupParams, accepted: Accepted) -> Result: ...

    def latest(self, setup: Setup, group: GroupParams, accepted: Accepted) -> Latest:
        """Return the value of the repeat that the last observation completed, or None."""
