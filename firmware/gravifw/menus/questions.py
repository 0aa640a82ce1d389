"""The questions before a run: the operator, the instrument, and whether the sensors are ready."""

from gravicore.decimals import product
from gravicore.fixed import parse
from gravifw import procedures
from gravifw.errors import Fault
from gravifw.menus.instruments import pick
from gravifw.ui.dialogs import choose
from gravifw.ui.editor import enter_text
from gravifw.ui.interview import Back, Interview
from gravifw.ui.layout import page, plain, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravicore.shapes.setup import Equipment, Method, Phase
    from gravifw.box import Box

    # The last item is a copy of the instrument to remember; None for one that the host lists.
    Answers = tuple[ListedInstrument, Method, Equipment, ListedInstrument | None]

_OPERATOR = "Operator"
_STEPS = "0.0001 g,0.001 g,0.01 g,0.1 g,1 g,0.00001 g,0.000001 g"
_TANK_STEPS = "0.01 lb,0.02 lb,0.05 lb,0.1 lb,0.2 lb,0.5 lb,1 lb,0.001 kg,0.01 kg,0.1 kg,1 kg"
_PHASES: "tuple[list[Phase], ...]" = (["as-found"], ["as-left"], ["as-found", "as-left"])


async def ask(box: "Box", interview: Interview, is_check: bool) -> "Answers":
    if "operator" not in box.state or _OPERATOR in interview.answers:
        await _ask_operator(box, interview)
    instrument, is_entered = await pick(box, interview)
    entered = instrument.copy() if is_entered else None
    method = box.method(instrument["method"]) if "method" in instrument else {}
    if method is None:
        raise Fault("The list has no method " + instrument["method"])
    if "water" in instrument:
        method["water"] = instrument["water"]
    if is_check and method.get("purpose") != "check":
        method = await _check_method(box, interview, method)
        if "points_ml" in instrument:  # the others are for its calibrations
            instrument["points_ml"] = [max(instrument["points_ml"], key=parse)]
    if method.get("purpose") == "check":
        instrument["phases"] = ["as-found"]
    box.panel.busy()
    procedure = procedures.load(instrument["procedure"])
    await procedure.prepare(box, interview, instrument)
    if procedure.has_phases and "phases" not in instrument:
        chosen = await interview.choose("Test", ["As found", "As left", "Both"])
        instrument["phases"] = _PHASES[chosen]
    await _settle_air(box, interview, method)
    if method.get("water") == "tap" and "impurity_factor" not in method:
        if "tap_water" not in box.state:
            raise Fault("This method uses tap water. Run the tap-water procedure first.")
        method.update(box.state["tap_water"])
    return instrument, method, await _equipment(box, interview, instrument), entered


async def _check_method(box: "Box", interview: Interview, usual: "Method") -> "Method":
    """Make a check of the instrument's usual method, unless the operator picks a listed check."""
    methods = (line["method"] for line in box.catalogue("method"))
    checks = [each for each in methods if each.get("purpose") == "check"]
    labels = [each["name"] for each in checks] + ["Four weighings"]
    usual.pop("repeats", None)
    usual.pop("blanks", None)
    usual["purpose"] = "check"
    return (checks + [usual])[await interview.choose("Method", labels) if checks else 0]


async def pick_operator(box: "Box") -> None:
    interview = Interview(box.panel)
    while True:
        try:
            return await _ask_operator(box, interview)
        except Back:
            if not interview.go_back():
                return None


async def _ask_operator(box: "Box", interview: Interview) -> None:
    names = [line["operator"]["name"] for line in box.catalogue("operator")]
    chosen = await interview.choose(_OPERATOR, names + ["Other..."]) if names else 0
    if chosen < len(names):
        name = names[chosen]
    else:
        name = await interview.ask(
            "Other..." if names else _OPERATOR,
            lambda was: enter_text(box.panel, _OPERATOR, "Your initials", was),
        )
    if name != box.state.get("operator"):
        box.panel.busy()
        box.state["operator"] = name
        box.remember()


async def _settle_air(box: "Box", interview: Interview, method: "Method") -> None:
    """If the air sensor is needed but faulty, ask what to assume."""
    assumed = "air_density_kg_m3" in method or "altitude_m" in method
    if not box.sensors.air_fault or method.get("air_model") in ("fixed", "altitude"):
        return
    if assumed and "air_model" not in method:
        return
    labels = ["Assume 1.2 kg/m³", "Air by altitude"]
    if await interview.choose("Air density", labels, box.sensors.air_fault):
        method["altitude_m"] = await interview.number("Air density", "Altitude, m", "0000")
        method["air_model"] = "altitude"
    else:
        method["air_model"] = "fixed"


async def _equipment(
    box: "Box", interview: Interview, instrument: "ListedInstrument"
) -> "Equipment":
    """Wait for the balance and the thermometer to answer, and return their calibrations.

    If the operator will type the readings instead, "typed" is among the interview's answers.
    """
    balance, sensors, step_g = box.hardware.balance, box.sensors, ""
    interview.answers.pop("typed", None)
    while sensors.water_fault or not step_g and balance.reading is None:
        waiting = (
            "Press PRINT on the balance" if balance.mode == "print" else "Waiting for a weight"
        )
        text = sensors.water_fault if step_g else balance.problem or sensors.water_fault
        # The key is ↓, because a tap on the foot switch gives OK and would choose it by accident.
        hint = "BACK" if step_g or balance.reading else "↓ type weights  BACK"
        box.panel.show(page("Not ready", plain(wrap(text or waiting), 6), hint))
        key = await box.panel.tick()
        if key == "back":
            raise Back
        if key == "down" and hint != "BACK":
            step_g = interview.answers["typed"] = await _typed_step_g(box, instrument)
    resolution_g = step_g or balance.reading.step_g  # type: ignore[union-attr]
    equipment = box.equipment()
    equipment["balance"] = equipment.get("balance", {})
    equipment["balance"].setdefault("resolution_g", resolution_g)
    own = box.state.get("pt100")
    # The box's two-point calibration holds until the host's entry for the thermometer changes.
    if own and own["replaces"] == equipment.get("water_temp"):
        equipment["water_temp"] = own["calibration"]
    return equipment


async def _typed_step_g(box: "Box", instrument: "ListedInstrument") -> str:
    """Return the resolution of a balance that cannot be asked for it."""
    listed = box.equipment().get("balance", {})
    if "resolution_g" in listed:
        return listed["resolution_g"]
    steps = (_TANK_STEPS if instrument["procedure"] == "meter" else _STEPS).split(",")
    chosen = await choose(box.panel, "Type the weights", steps, "The balance reads to", -1)
    if chosen is None:
        raise Back
    number, unit = steps[chosen].split()
    return product(number, "453.59237" if unit == "lb" else "1000" if unit == "kg" else "1")
