"""The questions before a run: the operator, the instrument, and whether the sensors are ready."""

from gravicore.fixed import parse
from gravifw import procedures
from gravifw.errors import Fault
from gravifw.menus.instruments import pick
from gravifw.ui import dialogs, editor
from gravifw.ui.layout import page, plain, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.setup import Equipment, Method
    from gravifw.box import Box

    Answers = tuple[ListedInstrument, Method, Equipment]


async def ask(box: "Box", is_check: bool) -> "Answers | None":
    """Return (instrument, method, equipment), or None if the operator cancels."""
    if "operator" not in box.state:
        await pick_operator(box)
    picked = await pick(box) if "operator" in box.state else None
    if picked is None:
        return None
    instrument, method = picked
    if is_check and method.get("purpose") != "check":
        chosen = await _check_method(box, method)
        if chosen is None:
            return None
        method = chosen
        if "points_ml" in instrument:  # the others are for its calibrations
            instrument["points_ml"] = [max(instrument["points_ml"], key=parse)]
    if method.get("purpose") == "check":
        instrument["phases"] = ["as-found"]
    box.panel.busy()
    procedure = procedures.load(instrument["procedure"])
    if not (await procedure.prepare(box, instrument) and await _settle_air(box, method)):
        return None
    if method.get("water") == "tap" and "impurity_factor" not in method:
        if "tap_water" not in box.state:
            raise Fault("This method uses tap water. Run the tap-water procedure first.")
        method.update(box.state["tap_water"])
    equipment = await _equipment(box)
    return None if equipment is None else (instrument, method, equipment)


async def _check_method(box: "Box", usual: "Method") -> "Method | None":
    """Make a check of the instrument's usual method, unless the operator picks a listed check."""
    methods = (line["method"] for line in box.catalogue("method"))
    names = [each["name"] for each in methods if each.get("purpose") == "check"]
    chosen = await dialogs.choose(box.panel, "Method", names + ["Four weighings"]) if names else 0
    if chosen is None:
        return None
    if chosen < len(names):
        return box.method(names[chosen])
    usual.pop("repeats", None)
    usual.pop("blanks", None)
    usual["purpose"] = "check"
    return usual


async def pick_operator(box: "Box") -> None:
    names = [line["operator"]["name"] for line in box.catalogue("operator")]
    chosen = await dialogs.choose(box.panel, "Operator", names + ["Other..."]) if names else 0
    if chosen is None:
        return
    if chosen < len(names):
        name: str | None = names[chosen]
    else:
        name = await editor.enter_text(box.panel, "Operator", "Your initials; _ ends them")
    if name and name != box.state.get("operator"):
        box.panel.busy()
        box.state["operator"] = name
        box.remember()


async def _settle_air(box: "Box", method: "Method") -> bool:
    """If the air sensor is needed but faulty, ask what to assume. False if cancelled."""
    assumed = "air_density_kg_m3" in method or "altitude_m" in method
    if not box.sensors.air_fault or method.get("air_model") in ("fixed", "altitude"):
        return True
    if assumed and "air_model" not in method:
        return True
    labels = ["Assume 1.2 kg/m³", "Air by altitude"]
    chosen = await dialogs.choose(box.panel, "Air density", labels, box.sensors.air_fault)
    if chosen == 0:
        method["air_model"] = "fixed"
    elif chosen == 1:
        altitude_m = await editor.enter_number(box.panel, "Air density", "Altitude, m", "0000")
        if altitude_m is None:
            return False
        method["air_model"], method["altitude_m"] = "altitude", altitude_m
    return chosen is not None


async def _equipment(box: "Box") -> "Equipment | None":
    """Wait for the balance and the thermometer to answer, and return their calibrations."""
    balance, sensors = box.hardware.balance, box.sensors
    while balance.reading is None or sensors.water_fault:
        waiting = (
            "Press PRINT on the balance" if balance.mode == "print" else "Waiting for a weight"
        )
        text = balance.problem or sensors.water_fault or waiting
        box.panel.show(page("Not ready", plain(wrap(text), 6), "BACK cancel"))
        if await box.panel.tick() == "back":
            return None
    resolution_g = balance.reading.step_g
    equipment = box.equipment()
    equipment["balance"] = equipment.get("balance", {})
    equipment["balance"].setdefault("resolution_g", resolution_g)
    own = box.state.get("pt100")
    # The box's two-point calibration holds until the host's entry for the thermometer changes.
    if own and own["replaces"] == equipment.get("water_temp"):
        equipment["water_temp"] = own["calibration"]
    return equipment
