"""Conditions that the operator types, in place of the box's sensors."""

from collections.abc import Mapping
from typing import Literal

from gravibox.calculate.request import assumes_air, check_degrees, fill_values
from gravibox.common.errors import BadInput, Question
from gravibox.report import formats
from gravibox.report.shop_units import ShopUnits
from gravicore import conditions as core
from gravicore.errors import InputError
from gravicore.shapes.record import Conditions
from gravicore.shapes.setup import Equipment, Setup

Name = Literal["water_temp_c", "air_temp_c", "pressure_hpa", "humidity_pct"]
OPTIONS: dict[Name, str] = {
    "water_temp_c": "--water-temp",
    "air_temp_c": "--air-temp",
    "pressure_hpa": "--pressure",
    "humidity_pct": "--humidity",
}


def fields(known: Conditions, setup: Setup | None) -> dict[Name, tuple[str, str]]:
    """Return each condition's label, and its value in the unit that the label names."""
    found = {name: (formats.heading(name), known.get(name, "")) for name in OPTIONS}
    if _in_fahrenheit(setup) and setup:
        shop, name = ShopUnits(setup["instrument"]), "water_temp_c"
        value = known.get("water_temp_c")
        found["water_temp_c"] = (
            shop.heading(name, formats.name(name)),
            shop.figure(name, value) if value else "",
        )
    return found


def _in_fahrenheit(setup: Setup | None) -> bool:
    return bool(setup and setup["instrument"].get("flow_unit") == "gpm")


def read(given: Mapping[str, str], labelled_for: Setup | None = None) -> Conditions:
    """Return the conditions that were typed, perhaps into a run's `fields`. Skip empty ones."""
    texts = {str(name): given[name].replace(",", ".") for name in OPTIONS if name in given}
    if _in_fahrenheit(labelled_for) and texts.get("water_temp_c", "").strip()[-1:].isdigit():
        texts["water_temp_c"] += " °F"
    values = fill_values(texts)
    found: Conditions = {}
    for name in OPTIONS:
        if name in values:
            found[name] = values[name]
    return found


def among(observation: Conditions) -> Conditions:
    recorded = {str(name): observation[name] for name in OPTIONS if name in observation}
    return read(recorded | {"water_temp_c": f"{observation['water_temp_c']} °C"})


def wanted(setup: Setup) -> list[Name]:
    return ["water_temp_c"] if assumes_air(setup["method"]) else list(OPTIONS)


def missing(setup: Setup, typed: Conditions) -> list[Name]:
    """The conditions that must still be typed. The humidity need not be: it can be assumed."""
    return [name for name in wanted(setup) if name not in typed and name != "humidity_pct"]


def check(setup: Setup, typed: Conditions) -> None:
    for name in missing(setup, typed):
        raise BadInput(f"the {formats.name(name).lower()} is missing")
    try:
        check_degrees(setup["instrument"], typed["water_temp_c"])
    except Question as asked:
        raise BadInput(f"{asked.cause}: write {typed['water_temp_c']} °F, or °C") from None
    try:
        core.check(setup, typed)
    except InputError as error:
        raise BadInput(str(error)) from None


def assume_uncertainties(equipment: Equipment) -> dict[str, str]:
    """Give an uncertainty to each sensor that has none, and return those as text, by kind.

    The core's defaults are for the box's own sensors. An unknown sensor is taken to be right
    within 1 °C, 5 hPa or 10 %, as a rectangular distribution.
    """
    assumed = {}
    if "u_c" not in equipment["water_temp"]:
        equipment["water_temp"]["u_c"], assumed["water_temp"] = "0.58", "water 0.58 °C"
    if "u_c" not in equipment["air_temp"]:
        equipment["air_temp"]["u_c"], assumed["air_temp"] = "0.58", "air 0.58 °C"
    if "u_hpa" not in equipment["pressure"]:
        equipment["pressure"]["u_hpa"], assumed["pressure"] = "2.9", "pressure 2.9 hPa"
    if "u_pct" not in equipment["humidity"]:
        equipment["humidity"]["u_pct"], assumed["humidity"] = "5.8", "humidity 5.8 %"
    return assumed


def statement(setup: Setup, assumed: Mapping[str, str]) -> str:
    """The record's note, which its certificate prints."""
    text = "The conditions were typed by the operator, not read from sensors."
    if figures := [figure for kind, figure in assumed.items() if kind in setup["equipment"]]:
        text += f" With none stated, a standard uncertainty is assumed: {', '.join(figures)}."
    return text


def describe(typed: Conditions, setup: Setup | None) -> list[tuple[str, str]]:
    units = ShopUnits(setup["instrument"] if setup else {})
    return [
        (formats.name(x), (units.quantity if units.has(x) else formats.with_unit)(x, typed[x]))
        for x in OPTIONS
        if x in typed
    ]
