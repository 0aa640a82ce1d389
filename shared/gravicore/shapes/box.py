"""What a box keeps beside its journal: its settings, its lists and what it remembers."""

from typing import Literal, Required

from typing_extensions import TypedDict

from gravicore.shapes.numbers import DecimalText, UtcText
from gravicore.shapes.record import Observation
from gravicore.shapes.setup import Equipment, Instrument, Method, Setup, WaterThermometer


class BalanceSettings(TypedDict, total=False):
    family: str
    mode: str
    baud: int
    bits: int
    parity: str
    stop: int
    unit: str


class Pt100Settings(TypedDict, total=False):
    reference_ohm: DecimalText
    wires: int
    mains_hz: int


class DisplaySettings(TypedDict, total=False):
    controller: Literal["ssd1306", "sh1106"]


class PulseSettings(TypedDict, total=False):
    debounce_ms: int


class ValveSettings(TypedDict, total=False):
    tank_l: Required[DecimalText]  # the valve shuts when the tank holds this much
    rise_s: int  # and if the weight has not risen for this long; 5 by default


class WifiSettings(TypedDict, total=False):
    ssid: Required[str]
    password: str
    country: str


class BrokerSettings(TypedDict, total=False):
    host: Required[str]
    port: int
    username: str
    password: str
    tls: bool
    ca: str  # the certificate's file on the box


class BoardSettings(TypedDict, total=False):
    """`settings.json` (docs/records/settings.md). The box has a default for whatever is absent."""

    format: int
    box: str
    board: str
    simulated: bool
    key_id: str
    key: str  # hexadecimal
    balance: BalanceSettings
    pt100: Pt100Settings
    display: DisplaySettings
    pulses: PulseSettings
    valve: ValveSettings  # absent is no valve
    wifi: WifiSettings | None
    broker: BrokerSettings | None


class Proven(TypedDict):
    """`proven.json`: the last network settings under which the host answered."""

    wifi: WifiSettings | None
    broker: BrokerSettings
    sha256: str  # of these settings as they were sent, with their CA certificate


class Trial(TypedDict, total=False):
    """How the network settings have fared since power-on. It is held only in memory."""

    wifi: WifiSettings | None  # what the radio was last told to join
    n: int  # rounds that have failed in a row
    problem: str  # why the last one did
    # While the proven settings are in use:
    reason: str  # why the sent ones failed
    sha256: str  # of the sent ones
    time: int  # when to try them again, in ms since power-on


class Operator(TypedDict):
    name: str


class ListedInstrument(Instrument, total=False):
    method: str  # the name of a listed method
    water: Literal["tap"]  # of one that was entered on the box, with the default method
    others: list[Instrument]  # the other meters on its tank, for one run


class ListLine(TypedDict, total=False):
    """A line of `catalogue.jsonl`, `worklist.jsonl` or `entered.jsonl` has one of these."""

    operator: Operator
    method: Method
    instrument: ListedInstrument
    equipment: Equipment
    plan: Instrument  # a meter's own plan: only `plan`, `flows` and `flow_unit`


class OwnCalibration(TypedDict):
    calibration: WaterThermometer
    replaces: WaterThermometer | None  # the host's entry at that time


class State(TypedDict, total=False):
    """`state.json`."""

    format: int
    operator: str
    measured: str  # the worklist's instrument that was finished last
    tap_water: Method  # its impurity factor, as measured last
    pt100: OwnCalibration
    shared: int  # the first record of a shared run, until all its records are written
    overshoot_ms: int  # for how long water seemed to run on after the valve was last shut
    crash_seen: list[str]
    corrupt_seen: list[int]


class LastFault(TypedDict):
    """`crash.json`."""

    task: str
    reason: str
    trace: str
    utc: UtcText


class JournalState(TypedDict, total=False):
    """`journal/state` (docs/developing/journal.md)."""

    id: str
    begun: int
    sealed: tuple[int, str]  # the last sealed record, and its SHA-256
    done: list[list[int]]  # ranges [first, last] of the records that need no sending
    corrupt: list[int]


class Probe(TypedDict, total=False):
    """What `gravibox selftest` gives one check."""

    prompt: str  # for the display
    wait_ms: int  # for the builder to do as it says
    key: str
    setup: Setup  # and the observations of a published example
    observations: list[Observation]


Finding = dict[str, str | int]  # what a check measured, or its "fault"
