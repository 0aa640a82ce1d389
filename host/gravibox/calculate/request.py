"""The user's options for a calculation, and the setup that they give together with lab.toml."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import cast

from gravibox.common.errors import BadInput, Question, at
from gravibox.common.wording import quoted, suggestion
from gravibox.settings import LabSettings, keys_of
from gravibox.settings.lab import (
    REGISTER_ONLY,
    Item,
    ListedInstrument,
    require_details,
    same_name,
    without,
)
from gravibox.settings.own_limits import FIGURES, OF_ERROR, OF_SCATTER
from gravibox.settings.own_plans import OIML, SET_BY_A_PLAN
from gravibox.settings.values import Key, Value, clean
from gravibox.sheets.account import Account
from gravibox.sheets.table import ReadOptions
from gravibox.sheets.units import suffix_of
from gravicore import setup as core_setup
from gravicore.shapes.setup import Equipment, Instrument, Method, Setup

AIR_CHOICES = {"air_model", "air_density_kg_m3", "altitude_m"}
_ROUTING = ("id", "name", "procedure", "method", "box", "kind", *REGISTER_ONLY)


@dataclass(frozen=True)
class Request:
    settings: Mapping[str, object] = field(default_factory=dict)  # `key`, or `sensor.key`
    read: ReadOptions = ReadOptions()
    lab: LabSettings = field(default_factory=LabSettings)
    instrument: str | None = None  # an id, listed in `lab` or not
    method: str | None = None  # the method and the equipment must be listed in `lab`
    equipment: Sequence[str] = ()
    needs_id: bool = False
    owner: str = ""  # the customer of the job that the file is for, if the file names none
    account: Account | None = None  # to be filled in with how the file was read


class Entries:
    """One calibration's settings: those of lab.toml, overridden by the user's."""

    def __init__(self, request: Request, procedure: str, name: str = "", owner: str = "") -> None:
        """`owner` is the customer that a file names. It picks among instruments with one id."""
        self._lab, self._own = request.lab, _sort(request.settings, procedure)
        own = self._own
        owner = str(own["instrument"].get("customer", owner))
        listed = self._lab.measured(name, owner)
        stated = self._lab.customer(str(own["instrument"].get("customer", "")))
        if (
            listed
            and stated
            and not same_name(listed.get("customer", stated["name"]), stated["name"])
        ):
            # The listed serial number belongs to the other customer's instrument.
            listed = cast(ListedInstrument, without(listed, "serial"))
        self.listed = listed is not None
        if listed and listed["procedure"] != procedure:
            raise BadInput(f"lab.toml lists {quoted(name)} for {listed['procedure']}")
        known: Item = listed or clean({"id": name}, keys_of("instrument")) | {
            "procedure": procedure
        }
        if "limit" in own["instrument"]:  # or the listed figures would override the user's table
            known = without(known, *FIGURES, "point_limits")
        if plan := str(own["instrument"].get("plan", "")).casefold():
            known = without(known, "flows", *(() if plan == OIML else SET_BY_A_PLAN))
        for kind in (OF_ERROR, OF_SCATTER):  # or the listed figure would apply too
            known = known if own["instrument"].keys().isdisjoint(kind) else without(known, *kind)
        method_name = request.method or known.get("method")
        method: Item = self._lab.find("method", str(method_name)) if method_name else {}
        if own["method"].get("purpose") == "check" and method.get("purpose") != "check":
            method = without(method, "repeats", "blanks")  # those are for its calibrations
        if {**method, **own["method"]}.get("purpose") == "check":
            known = without(known, "phases")
            usual = self._lab.method_of(listed) if listed else {}
            if listed and "points_ml" in listed and usual.get("purpose") != "check":
                known = {**known, "points_ml": [max(listed["points_ml"], key=float)]}
        self.instrument = cast(ListedInstrument, {**known, **own["instrument"]})
        require_details(self.instrument)  # before a file's one channel can pass for all of them
        if own["method"].keys() & AIR_CHOICES:
            method = without(method, *AIR_CHOICES, "u_air_density_kg_m3")
        self.method = cast(Method, {**method, **own["method"]})
        named: dict[str, Item] = {}
        for item in (self._lab.find("equipment", each) for each in request.equipment):
            if named.setdefault(item["kind"], item) is not item:
                raise BadInput(f"more than one {item['kind']} is named as equipment")
        sensors = {kind: {**named.get(kind, {}), **own[kind]} for kind in core_setup.EQUIPMENT}
        self.equipment = cast(Equipment, sensors)

    def settle_air(self, has_readings: bool) -> bool:
        """Return whether air readings count. With no readings and no model, assume 1.2 kg/m³."""
        if not has_readings and not self.method.keys() & AIR_CHOICES:
            self.method["air_model"] = "fixed"
        return not assumes_air(self.method)

    def resolve(self) -> Setup:
        """Return the setup. Refuse any of the user's settings that would have no effect."""
        setup = self._lab.resolve(self.instrument, self.method, self.equipment, "")
        used = {**setup, **setup["equipment"]}
        for section, own in self._own.items():
            taken = used.get(section)
            # OIML's plan is recorded by naming none.
            if idle := own.keys() - {"plan", *(taken if isinstance(taken, dict) else ())}:
                prefix = section + "." if section in core_setup.EQUIPMENT else ""
                raise BadInput(f"{prefix}{min(idle)} would have no effect with the other settings")
        return setup


def assumes_air(method: Mapping[str, object]) -> bool:
    if "air_model" in method:
        return str(method["air_model"]).lower() in ("fixed", "altitude")
    return bool(method.keys() & AIR_CHOICES)


@cache
def _settings_of(procedure: str) -> dict[str, tuple[str, str, Key]]:
    """Map each setting's name, as the user gives it, to its section, key and `Key`."""
    known: dict[str, tuple[str, str, Key]] = {}
    for section in ("instrument", "method"):
        for key, spec in keys_of(section, procedure).items():
            if key not in _ROUTING:
                known[key] = section, key, spec
    for kind in core_setup.EQUIPMENT:
        for key, spec in keys_of("equipment", kind).items():
            if key not in ("kind", "box"):
                known[f"{kind}.{key}"] = kind, key, spec
    return known


def _sort(settings: Mapping[str, object], procedure: str) -> dict[str, dict[str, Value]]:
    """Validate the settings, and return them by section as a record holds them."""
    known = _settings_of(procedure)
    sections: dict[str, dict[str, Value]] = {section: {} for section, _, _ in known.values()}
    for name, value in settings.items():
        if name not in known:
            raise BadInput(f"there is no setting {quoted(name)} here{suggestion(name, known)}")
        section, key, spec = known[name]
        with at("setting"):
            sections[section] |= clean({key: value}, {key: spec})
    return sections


def fill_values(given: Mapping[str, object]) -> dict[str, str]:
    """Validate values given in place of a file's cells. A name with a unit must have a number."""
    keys = {name: Key("number" if suffix_of(name) else "text") for name in given}
    values = {name: str(value) for name, value in clean(given, keys).items()}
    if "water_temp_c" in values and str(given["water_temp_c"]).strip()[-1].isalpha():
        values["water_temp_c"] = _WithUnit(values["water_temp_c"])
    return values


class _WithUnit(str):
    """A temperature in °C, which was typed with its unit."""


def check_degrees(meter: Instrument, typed_c: str) -> None:
    """A shop that works in gallons thinks in °F, and 60 °C would move its results by 1.6 %."""
    if (
        meter.get("flow_unit") == "gpm"
        and float(typed_c) >= 32
        and not isinstance(typed_c, _WithUnit)
    ):
        raise Question(
            f"the water's temperature, {typed_c}, needs its unit with this plan",
            {f"--water-temp {typed_c}{x}": f"it is {typed_c} °{x}" for x in "FC"},
        )
