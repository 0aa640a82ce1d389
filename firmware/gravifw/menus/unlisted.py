"""Entering an instrument that is not on the host's list."""

from gravicore import limits, setup
from gravifw import procedures
from gravifw.ui import dialogs, editor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TypeVar

    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.setup import Method
    from gravifw.box import Box

    Answer = TypeVar("Answer")

_TITLE = "New instrument"
# Cubic expansion per kelvin, as cited from ISO 4787 and ASTM E542.
_MATERIALS = (
    ("Borosilicate 3.3", "0.0000099"),
    ("Borosilicate 5.0", "0.000015"),
    ("Soda-lime glass", "0.000027"),
    ("Stainless steel", "0.0000477"),
    ("Polypropylene", "0.00024"),
    ("PMP", "0.00036"),
    ("PFA", "0.00039"),
)


class _Cancelled(Exception):
    pass


def _answer(value: "Answer | None") -> "Answer":
    if value is None:
        raise _Cancelled
    return value


async def enter(box: "Box") -> "tuple[ListedInstrument, Method] | None":
    """Return (instrument, method), or None if the operator backs out."""
    try:
        instrument = await _instrument(box)
        return instrument, await _method(box, instrument["procedure"])
    except _Cancelled:
        return None


async def _pick(box: "Box", text: str, labels: "Sequence[str]") -> int:
    return _answer(await dialogs.choose(box.panel, _TITLE, list(labels), text))


async def _instrument(box: "Box") -> "ListedInstrument":
    names = sorted(setup.PROCEDURES)
    name = names[await _pick(box, "", names)]
    procedure = procedures.load(name)
    label = _answer(await editor.enter_text(box.panel, _TITLE, "Its number or name; _ ends it"))
    instrument: ListedInstrument = {"id": label, "procedure": name}
    if procedure.modes:
        instrument["mode"] = procedure.modes[await _pick(box, "Measure by", procedure.modes)]
    for key, prompt, form, modes in procedure.questions:
        if modes and instrument["mode"] not in modes:
            continue
        value = _answer(await editor.enter_number(box.panel, _TITLE, prompt, form))
        if value != "0":
            instrument[key] = value
    if procedure.has_channels:
        channels = _answer(await editor.enter_number(box.panel, _TITLE, "Number of channels", "01"))
        instrument["channels"] = int(channels) or 1
    if procedure.has_material:
        chosen = await _pick(box, "Material", [material for material, _ in _MATERIALS])
        instrument["gamma_per_k"] = _MATERIALS[chosen][1]
    setup.resolve(name, "", instrument, {}, {})  # refuse a mistake before asking more
    tables = limits.names(name, instrument.get("nominal_ml"))
    if tables:
        chosen = await _pick(box, "Limits", tables + ["None"])
        if chosen < len(tables):
            instrument["limit"] = tables[chosen]
    return instrument


async def _method(box: "Box", procedure: str) -> "Method":
    listed = [line["method"]["name"] for line in box.catalogue("method")]
    labels = ["Defaults, pure water"]
    if "tap_water" in box.state and procedure != "tap-water":
        labels.append("Defaults, tap water")
    chosen = await _pick(box, "Method", labels + listed)
    if chosen < len(labels):
        return {"water": "tap"} if chosen else {}
    return _answer(box.method(listed[chosen - len(labels)]))
