"""Entering a water meter that is not on the host's list: its plan, its number and its register."""

from gravicore import limits
from gravicore.decimals import divide_rounded, from_scaled, product, to_scaled
from gravicore.limit_tables import METER_PLANS
from gravicore.meter_plans import MAINS_KPA, U_MAINS_KPA
from gravicore.meter_units import IN_SI
from gravifw.menus.entered import ENTERED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravifw.box import Box
    from gravifw.ui.interview import Interview

_TITLE, _OIML, _OTHER = "Water meter", "OIML: Q1, Q2, Q3", "Other..."
_Q3_M3_H = "1.6 2.5 4 6.3 10 16 25 40 63 100"
_RATIOS = "40 50 63 80 100 125 160 200 250 315 400 500 630 800"
# Registers as they look, with the digits that can be read
_REGISTERS = (
    "0000000.00 gal,0000000.0 gal,00000000.0 gal,000000000 gal,"
    "000000.000 ft³,000000.00 ft³,0000000.0 ft³,"
    "00000.00000 m³,00000.0000 m³,00000.000 m³,0000000.00 L,0000000.000 L,Pulses..."
)


async def choose_plan(box: "Box", interview: "Interview") -> "ListedInstrument":
    """Return a meter with only its plan, or with all the settings of the last one."""
    entered = (line["instrument"] for line in box.catalogue("instrument", ENTERED))
    last = [each for each in entered if each["procedure"] == "meter"][:1]
    own = [line["plan"]["plan"] for line in box.catalogue("plan")]
    plans = own + [name for name in METER_PLANS if name not in own]
    labels = ["Same as last"] * len(last) + plans + [_OIML]
    text = "Plan (last: %s)" % last[0].get("plan", "OIML") if last else "Plan"
    chosen = await interview.choose(_TITLE, labels, text) - len(last)
    if chosen < 0:
        return last[0]
    return (
        {"procedure": "meter", "plan": plans[chosen]} if plans[chosen:] else {"procedure": "meter"}
    )


async def describe(interview: "Interview", meter: "ListedInstrument") -> None:
    """Ask for what the plan leaves open."""
    name = meter["id"]
    if "plan" not in meter:
        q3_m3_h = await _one_of(interview, name, "Q3, m³/h", _Q3_M3_H, "2.5", "0000.0")
        ratio = await _one_of(interview, name, "R, which is Q3/Q1", _RATIOS, "160", "0000")
        q1 = divide_rounded(to_scaled(q3_m3_h, 6), max(1, int(ratio)))
        meter["q1_l_h"], meter["q3_l_h"] = product(from_scaled(q1, 3)), product(q3_m3_h, "1000")
        meter["line_pressure_kpa"], meter["u_line_pressure_kpa"] = MAINS_KPA, U_MAINS_KPA
        tables = limits.names(meter)
        chosen = await interview.choose(name, tables + ["None"], "Limits")
        if tables[chosen:]:
            meter["limit"] = tables[chosen]
    labels = _REGISTERS.split(",")
    usual = labels[0 if "plan" in meter else 8]
    chosen = await interview.choose(name, labels, "Its register reads", usual)
    if not labels[chosen + 1 :]:
        meter["pulses_per_l"] = await interview.number(name, "Pulses per litre", "0000.000")
        return
    digits, unit = labels[chosen].replace("³", "3").split()
    whole, _, decimals = digits.partition(".")
    meter["register_unit"], meter["register_digits"] = unit, len(whole)  # type: ignore[typeddict-item]
    meter["register_resolution_l"] = product(from_scaled(1, len(decimals)), IN_SI[unit])


async def _one_of(
    interview: "Interview", title: str, text: str, values: str, usual: str, digits: str
) -> str:
    labels = values.split() + [_OTHER]
    value = labels[await interview.choose(title, labels, text, usual)]
    return await interview.number(title, text + ":", digits) if value == _OTHER else value
