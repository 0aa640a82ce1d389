"""From a laboratory's entries to the setup of a run: checked, with the defaults filled in."""

from gravicore import EDITION, methods, settings
from gravicore.decimals import product
from gravicore.errors import InputError
from gravicore.fixed import parse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

    from gravicore.shapes.setup import Setup
    from gravicore.shapes.tables import Block, Setting, SettingValue, Use

    Given = Mapping[str, object]  # as somebody typed it: this module is where it is checked
    Filled = dict[str, SettingValue]

PROCEDURES = tuple(sorted([name for name in settings.INSTRUMENT if " " not in name]))
EQUIPMENT = ("balance", "water_temp", "air_temp", "pressure", "humidity")
_MAX_TEXT_CHARS = 200
_MAX_LIST_ITEMS = 20
_U_SOLVENT_PER_K = "0.001"  # where a liquid's expansion is not given: about that of ethanol


def resolve(
    procedure: str, operator: str, instrument: "Given", method: "Given", equipment: "Given"
) -> "Setup":
    """Build a record's setup line: the settings that this procedure uses, with defaults.

    Other keys are ignored, since one method serves several procedures. The host reports misspelt
    keys.
    """
    module = methods.load(procedure)
    for kind in equipment:
        if kind not in EQUIPMENT:
            raise InputError("Unknown equipment: " + kind)
    if "air_model" not in method:
        if "air_density_kg_m3" in method:
            method = dict(method, air_model="fixed")
        elif "altitude_m" in method:
            method = dict(method, air_model="altitude")
    if procedure == "meter" and ("plan" in instrument or "flows" in instrument):
        from gravicore import meter_plans

        instrument = meter_plans.with_defaults(instrument)
    variant = "%s %s" % (procedure, instrument.get("mode"))
    own = variant if variant in settings.INSTRUMENT else procedure
    instrument = _fill("instrument", settings.INSTRUMENT[own], instrument)
    instrument["procedure"] = procedure
    is_check = method.get("purpose") == "check"
    if "point_limits" in instrument or is_check:
        from gravicore import setup_checks

        setup_checks.plan_points(instrument, is_check)  # type: ignore[arg-type]
        method = dict({"blanks": 0} if is_check else {}, **method)
    if hasattr(module, "complete"):
        module.complete(instrument)
    if procedure == "delivered" and str(instrument.get("limit")).startswith("iso8655"):
        variant = "delivered piston"
    elif "plan" in instrument:
        variant = "meter plan"
    block = settings.METHOD[variant if variant in settings.METHOD else procedure]
    method = _fill("method", block, method)
    if is_check and "purpose" not in method:
        raise InputError("The %s procedure has no routine check" % procedure)
    equipment = {
        kind: _fill(kind, settings.EQUIPMENT[kind], equipment.get(kind) or {})
        for kind in (EQUIPMENT if "humidity_pct" in method else EQUIPMENT[:2])
    }
    setup = {"operator": operator, "instrument": instrument, "method": method}
    # mypy cannot follow keys that come from tables; a test checks them against the shapes.
    typed: "Setup" = dict(setup, equipment=equipment, edition=EDITION)  # type: ignore[assignment]
    _complete_budget(typed, any(row["key"] == "u_meniscus_ml" for row in settings.INSTRUMENT[own]))
    return typed


def _complete_budget(setup: "Setup", has_meniscus: bool) -> None:
    """Fill in and check the budget's settings. Imports are late, to save the box's heap."""
    instrument, method, balance = (
        setup["instrument"],
        setup["method"],
        setup["equipment"]["balance"],
    )
    if has_meniscus:
        from gravicore import meniscus

        instrument["u_meniscus_ml"], setup["meniscus_from"] = meniscus.uncertainty_ml(instrument)
    stated = method.get("liquid_gamma_per_k", "1"), method.get("u_liquid_gamma_per_k", "1")
    if not any(map(parse, stated)):
        method["u_liquid_gamma_per_k"] = _U_SOLVENT_PER_K
    if "budget_lines" in method:
        from gravicore import setup_checks

        setup_checks.budget_lines(method, finds_volume="u_vessel_temp_c" in method)
    if "loads_g" in balance or "corrections_g" in balance or "errors_g" in balance:
        from gravicore import setup_checks

        setup_checks.load_table(balance)


def _fill(section: str, block: "Block", given: object) -> "Filled":
    if not isinstance(given, dict):
        raise InputError("The %s must be a table of settings" % section)
    filled: "Filled" = {}
    for setting in block:
        key, use = setting["key"], setting["use"]
        if key in filled or not _applies(use, filled):
            continue
        if given.get(key) is not None:
            filled[key] = checked(setting, given[key])
        elif use.get("required"):
            raise InputError("The %s needs %s" % (section, key))
        elif "times" in use:
            filled[key] = product(str(use["default"]), str(filled[use["times"]]))
        elif "default" in use:
            default = use["default"]
            filled[key] = list(default) if isinstance(default, list) else default
    return filled


def _applies(use: "Use", filled: "Filled") -> bool:
    if use.get("unless") in filled:
        return False
    if "among" in use:
        return filled.get(use["when"]) in use["among"]
    return "when" not in use or use["when"] in filled


def checked(setting: "Setting", value: object) -> "SettingValue":
    key, kind = setting["key"], setting["kind"]
    if kind in ("numbers", "choices", "tables"):
        if not isinstance(value, (list, tuple)) or not 0 < len(value) <= _MAX_LIST_ITEMS:
            raise InputError("%s must list 1 to %d values" % (key, _MAX_LIST_ITEMS))
        if kind == "tables":
            return [_fill("row of " + key, settings.COLUMNS[key], each) for each in value]
        return [_checked_text(key, kind[:-1], setting["allowed"], each) for each in value]
    text = _checked_text(key, kind, setting["allowed"], value)
    return int(text) if kind == "count" else text


def _checked_text(key: str, kind: str, allowed: "list[str]", value: object) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or len(text) > _MAX_TEXT_CHARS:
        raise InputError("%s must be %s" % (key, "a whole number" if kind == "count" else "text"))
    if kind == "choice" and text not in allowed:
        raise InputError("%s must be one of %s" % (key, ", ".join(allowed)))
    if kind == "date" and not _is_date(text):
        raise InputError(key + " must be a date such as 2030-12-31")
    if kind == "count" and not (text and all("0" <= each <= "9" for each in text)):
        raise InputError(key + " must be a whole number")
    if kind in ("count", "number"):
        low, high = allowed
        try:
            inside = parse(low) <= parse(text) <= parse(high)
        except InputError:
            raise InputError("%s is not a number: %s" % (key, text[:20]))
        if not inside:
            raise InputError("%s must be from %s to %s" % (key, low, high))
    return text


def _is_date(text: str) -> bool:
    if [len(part) for part in text.split("-") if part.isdigit()] != [4, 2, 2] or len(text) != 10:
        return False
    year, month, day = [int(part) for part in text.split("-")]
    days = (31, 28 if year % 4 else 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
    return 1 <= month <= 12 and 1 <= day <= days[month - 1]
