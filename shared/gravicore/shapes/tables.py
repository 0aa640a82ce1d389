"""The rows of gravicore.settings and of gravicore.limit_tables."""

from typing import Literal, NotRequired, Required, final

from typing_extensions import TypedDict

from gravicore.shapes.numbers import Count, DecimalText

Kind = Literal["text", "date", "choice", "count", "number", "choices", "numbers", "tables"]
Plain = str | Count | list[str]
SettingValue = Plain | list[dict[str, "SettingValue"]]


class Use(TypedDict, total=False):
    """When a setting applies, and its default. Keys named here must come earlier in the block."""

    required: bool
    default: Plain
    times: str  # the default is that multiple of this key
    when: str  # only if this key is set...
    among: list[str]  # ...to one of these
    unless: str  # only if this key is not set


class Setting(TypedDict):
    key: str
    kind: Kind
    allowed: list[str]  # a number's least and greatest value, or the choices
    use: Use


Block = list[Setting]


class SizeRow(TypedDict, total=False):
    """With neither `size` nor `up_to`, it is for any size larger than those before it."""

    size: DecimalText
    up_to: DecimalText
    division: DecimalText  # of a burette
    mpe: Required[DecimalText]
    sd: DecimalText  # the limit of the random error


class Source(TypedDict):
    standard: str
    status: str


@final
class VolumeTable(Source):
    procedures: list[str]
    unit: Literal["µL", "mL"]  # of sizes, and of limits unless they are in per cent
    percent: NotRequired[bool]  # of the nominal volume
    multichannel: NotRequired[bool]
    cap_pct: NotRequired[DecimalText]  # no limit exceeds this share of the test volume
    span: NotRequired[bool]  # the limit also bounds the difference between any two errors
    largest_ml: NotRequired[DecimalText]  # our own bound, where the last row has none
    rows: list[SizeRow]


class FlowRow(TypedDict):
    flow: str
    mpe_pct: DecimalText
    hot_mpe_pct: NotRequired[DecimalText]  # above 30 °C
    mpe_under_pct: NotRequired[DecimalText]  # of a negative error, where that differs


class MeterSize(TypedDict):
    inches: str
    flows: list[DecimalText]  # Q1, Q2 and Q3


@final
class MeterTable(Source):
    one_sign: NotRequired[bool]  # errors of one sign must not all exceed half their limit
    flows_gpm: NotRequired[list[MeterSize]]  # the test flows, in US gallons a minute
    rows: list[FlowRow]


class ShippedFlow(TypedDict):
    flow: str
    gpm: DecimalText
    band: NotRequired[list[DecimalText]]  # the least and the most, as multiples of the rate
    gal: DecimalText  # the quantity; a register in cubic feet takes a tenth as many of them
    lower_pct: DecimalText
    upper_pct: DecimalText
    weight: DecimalText


@final
class MeterPlan(Source):
    inches: str
    flows: list[ShippedFlow]  # in the order in which they are run
