"""The steps of the balance and of a meter's register: stated, or taken from the file's digits."""

from decimal import Decimal

from gravibox.calculate.cells import REGISTERS
from gravibox.calculate.request import Entries
from gravibox.sheets import noise, numbers, units
from gravibox.sheets.table import Row
from gravibox.sheets.values import step_of

_FINEST_G = Decimal(1).scaleb(-noise.FINEST_PLACES_G)
_USUAL_REGISTER_L = Decimal("0.05")  # finer digits may have been estimated between a dial's marks
_UNLIKELY = Decimal("0.001")


def settle(entries: Entries, rows: list[Row]) -> tuple[list[str], list[str]]:
    """Fill in the steps that nobody stated. Return notes for the user, and for the record."""
    notes, kept = list[str](), list[str]()
    balance, meter = entries.equipment["balance"], entries.instrument
    masses = [(key, text) for row in rows for key, text in row.values.items() if key[-2:] == "_g"]
    read = [text for key, text in masses if key != "net_g"] or [text for _, text in masses]
    # A value with more decimals than any balance shows was calculated, not read.
    shown = [step for step in map(step_of, read) if step >= _FINEST_G]
    step_g = min(shown) if 2 * len(shown) > len(read) else _FINEST_G
    if "resolution_g" in balance:
        kept += contradiction("balance", Decimal(balance["resolution_g"]), step_g, read, "g")
    else:
        balance["resolution_g"] = numbers.plain(str(step_g))
        notes.append(f"balance.resolution_g is taken as {balance['resolution_g']}, from the digits")
    read = [row.values[key] for row in rows for key in REGISTERS if key in row.values]
    if read and "pulses_per_l" not in meter:
        step_l = min(map(step_of, read))
        unit = meter.get("register_unit", "L") if "plan" in meter else "L"
        if stated_l := meter.get("register_resolution_l"):
            kept += contradiction("register", Decimal(stated_l), step_l, read, "L")
        elif step_l > _USUAL_REGISTER_L or unit != "L":
            unit_l = Decimal(units.spellings("_l")[unit.lower()])
            # Digits beyond any register's were calculated, not read.
            step_l = max(step_l, _USUAL_REGISTER_L if unit == "m3" else unit_l / 10_000)
            meter["register_resolution_l"] = numbers.plain(str(step_l))
            step = f"{numbers.plain(f'{step_l / unit_l:.12g}')} {unit.replace('3', '³')}"
            kept.append(f"The register's step was taken as {step}, from its readings' digits.")
    inferred = "The balance's resolution was taken from the digits of the readings."
    return notes + kept, [inferred, *kept] if notes else kept


def contradiction(
    device: str, stated: Decimal, seen: Decimal, read: list[str], unit: str
) -> list[str]:
    """Return a note if the digits are finer than the stated step, or too round to be chance."""
    count = min(len({Decimal(each) for each in read} - {0}), 10)
    if 10 * seen > stated and (10 * stated > seen or (stated / seen) ** count > _UNLIKELY):
        return []
    return [
        f"The {device}'s step is stated as {stated.normalize():f} {unit}, and that was used, "
        f"but the digits of its readings step by {seen.normalize():f} {unit}."
    ]
