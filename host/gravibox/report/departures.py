"""A record's departures from its method, and what it says of tips and pre-wetting, in words."""

from collections.abc import Iterator

from gravibox.records import whole
from gravibox.records.model import Record, by_phase, points_of
from gravibox.report import formats
from gravibox.report.listing import in_words, on_channels, volume
from gravibox.report.procedures import apparatus_of

PHASES = {"as-found": "As found", "as-left": "As left"}
_OVERDUE = {
    "balance-overdue": ("the balance", "balance"),
    "thermometer-overdue": ("the water thermometer", "water_temp"),
    "air-sensor-overdue": ("a sensor of the air", "air_temp pressure humidity"),
}
# Any other departure is told in the words of its warning.
_WORDS = {
    "thermometer-too-uncertain": "a thermometer's uncertainty is not known to be within the "
    "0.2 °C (water) and 0.3 °C (air) of ISO 8655-6",
    "air-density-assumed": "the room's conditions were not measured",
    "humidity-assumed": "the room's humidity was not measured",
    "balance-too-coarse": "the balance is too coarse or too uncertain for this volume",
    "accepted-beyond-limit": "an error exceeds its limit, and only the negative guard factor "
    "accepts it",
    "rig-too-uncertain": "the rig's expanded uncertainty is more than a third of the limit",
}


def of_phase(record: Record, judged: whole.Judged) -> list[str]:
    """Describe each departure at these points, as a clause with no capital or full stop."""
    return [text for code in record.departures_of(judged) for text in _told(record, judged, code)]


def of_record(record: Record) -> list[str]:
    """Describe the departures at all points that have a result, with a limit or without."""
    phases = by_phase(record.groups)
    told = {phase: of_phase(record, points_of(groups)) for phase, groups in phases.items()}
    found = (
        text if all(text in each for each in told.values()) else f"{text} ({PHASES[phase].lower()})"
        for phase, texts in told.items()
        for text in texts
    )
    return list(dict.fromkeys(found))


def _told(record: Record, judged: whole.Judged, code: str) -> Iterator[str]:
    setup = record.setup
    if code == "partial-test":
        yield from _left_out(record, judged)
    elif code in ("few-deliveries", "few-repeats"):
        counts: dict[str, list[str]] = {}
        for params, result in judged:
            if code in result["warnings"]:
                planned = f"{params.get('repeats', setup['method'].get('repeats'))} planned repeats"
                wanted = "ten deliveries" if code == "few-deliveries" else planned
                share = f"{result['n']} of the {wanted}"
                counts.setdefault(share, []).append(formats.text(params["label"]))
        yield from (f"{share} at {in_words(at)}" for share, at in counts.items())
    elif code in _OVERDUE:
        name, kinds = _OVERDUE[code]
        items = [item for kind, item in setup["equipment"].items() if kind in kinds.split()]
        due = min(str(x.get("due", "never")) for x in items if isinstance(x, dict))
        yield f"{name} was overdue for calibration, since {formats.text(due)}"
    elif code == "no-evaporation-blank":
        planned = (
            "though the plan has blanks" if setup["method"].get("blanks") else "at 50 µL or less"
        )
        yield f"evaporation was not measured {planned}"
    elif code == "room-range":
        reference = formats.significant(setup["method"]["reference_temp_c"], 3).removesuffix(".0")
        by_iso_8655 = whole.is_piston(setup["instrument"]) and not record.is_check
        allowed = "3 °C or 45 to 80 % humidity" if by_iso_8655 else "5 °C"
        yield f"the room was outside {reference} ± {allowed}"
    else:
        text = _WORDS.get(code) or formats.warning(code)
        yield text[0].lower() + text[1:]


def _left_out(record: Record, judged: whole.Judged) -> Iterator[str]:
    instrument, small = record.setup["instrument"], formats.is_small(record)
    lacks: dict[str, list[int]] = {}
    of_standard = {} if record.is_check else whole.untested(instrument, judged)
    for channel, shares in of_standard.items():
        lacks.setdefault(f"{' or '.join(shares)} of the nominal volume", []).append(channel)
    for channel, volumes_ml in whole.unmeasured(record.setup, judged).items():
        if channel not in of_standard:
            sizes = in_words(volume(f"{each.normalize():f}", small) for each in volumes_ml)
            lacks.setdefault(f"the planned {sizes}", []).append(channel)
    for what, numbers in lacks.items():
        yield f"no test at {what}{on_channels(instrument, numbers)}"


def preparation(record: Record) -> str:
    """Say how a pipette's tips were changed and pre-wetted. Other instruments get ""."""
    instrument, method = record.setup["instrument"], record.setup["method"]
    if record.procedure != "pipette" or apparatus_of(record.procedure, instrument) != "pipette":
        return ""
    asked = [
        x["pre_wets"] for group in record.groups for x in group.observations if "pre_wets" in x
    ]
    times, per_tip = asked[0] if asked else method.get("pre_wets"), method.get("deliveries_per_tip")
    when = "for each volume" + (f" and after every {per_tip} deliveries" if per_tip else "")
    wetted = f"pre-wetted {times} times" if times else "not pre-wetted"
    if asked:
        return f"At the run's prompt, a new tip was fitted {when}, and {wetted}."
    stated = [f"tips were {wetted}"] * (times is not None)
    stated += [f"a new tip was fitted after every {per_tip} deliveries"] * bool(per_tip)
    if stated:
        return f"As stated with the readings, {' and '.join(stated)}."
    return "Pre-wetting and changes of tip were not stated with the readings."
