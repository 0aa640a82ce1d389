"""Entering an instrument that is not on the host's list."""

from gravicore import limits, setup
from gravifw import procedures
from gravifw.ui.layout import quantity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravifw.box import Box
    from gravifw.ui.interview import Interview

# The usual nominal volumes in mL, and the one that is marked at first
_GLASSWARE = "1 2 5 10 20 25 50 100 200 250 500 1000 2000", "100 mL"
_PIPETTES = "0.002 0.01 0.02 0.05 0.1 0.2 0.3 1 5 10", "100 µL"
# Cubic expansion per kelvin, as cited from ISO 4787 and ASTM E542.
MATERIALS = (
    ("Borosilicate 3.3", "0.0000099"),
    ("Borosilicate 5.0", "0.000015"),
    ("Soda-lime glass", "0.000027"),
    ("Stainless steel", "0.0000477"),
    ("Polypropylene", "0.00024"),
    ("PMP", "0.00036"),
    ("PFA", "0.00039"),
)


async def enter(box: "Box", interview: "Interview", name: str, kind: str) -> "ListedInstrument":
    """Ask for an instrument's settings, and for its procedure unless `kind` names it."""
    kind = kind or setup.PROCEDURES[await interview.choose(name, setup.PROCEDURES, "Procedure")]
    instrument: ListedInstrument = {"id": name, "procedure": kind}
    if kind == "meter":
        from gravifw.menus import meters

        instrument = await meters.choose_plan(box, interview)
        is_as_last, instrument["id"] = "id" in instrument, name
        if is_as_last:
            return instrument
        await meters.describe(interview, instrument)
    else:
        await _describe(box, interview, instrument)
    labels = ["Defaults, pure water"]
    if "tap_water" in box.state and kind != "tap-water":
        labels.append("Defaults, tap water")
    defaults = len(labels)
    labels += [line["method"]["name"] for line in box.catalogue("method")]
    chosen = await interview.choose(name, labels, "Which method?") if labels[1:] else 0
    if chosen >= defaults:
        instrument["method"] = labels[chosen]
    elif chosen:
        instrument["water"] = "tap"
    return instrument


async def _describe(box: "Box", interview: "Interview", instrument: "ListedInstrument") -> None:
    name, procedure = instrument["id"], procedures.load(instrument["procedure"])
    if procedure.modes:
        chosen = await interview.choose(name, procedure.modes, "Measure by")
        instrument["mode"] = procedure.modes[chosen]
    for key, prompt, form, modes in procedure.questions:
        if modes and instrument["mode"] not in modes:
            continue
        value = ""
        if key == "nominal_ml":
            listed, usual = _PIPETTES if procedure.has_channels else _GLASSWARE
            sizes = listed.split()
            labels = [quantity(key, x) if procedure.has_channels else x + " mL" for x in sizes]
            chosen = await interview.choose(name, labels + ["Other..."], "Nominal volume", usual)
            value = (sizes + [""])[chosen]
        value = value or await interview.number(name, prompt, form)
        if value != "0":
            instrument[key] = value
    if procedure.has_channels:
        instrument["channels"] = int(await interview.number(name, "Number of channels", "01")) or 1
    if procedure.has_material:
        chosen = await interview.choose(name, [each for each, _ in MATERIALS], "Material")
        instrument["gamma_per_k"] = MATERIALS[chosen][1]
    box.panel.busy()
    tables = limits.names(instrument)
    if tables:
        chosen = await interview.choose(name, tables + ["None"], "Limits")
        if chosen < len(tables):
            instrument["limit"] = tables[chosen]
