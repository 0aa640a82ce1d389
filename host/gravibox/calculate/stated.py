"""Asking about a setting that the file states, if the calculation would go without it."""

import re
from collections.abc import Iterator

from gravibox.calculate import cells
from gravibox.calculate.request import Entries
from gravibox.common.errors import Question
from gravibox.common.wording import quoted
from gravibox.sheets import numbers, units
from gravibox.sheets.columns import ignoring, mapping
from gravibox.sheets.grid import MAX_TITLE_ROWS
from gravibox.sheets.options import ReadOptions
from gravibox.sheets.table import FoundTable
from gravibox.sheets.vocabulary import describe
from gravicore import settings

_FIGURE = r"\D{0,25}?(\d+(?:[.,]\d+)?(?:e-?\d\d?)?)"
_MASS = re.compile(r"(?P<label>\D+?)(?P<figure>\d+(?:[.,]\d+)?) ?(?P<unit>[µμumk]?g\b|$)")
_NEGLIGIBLE = 2e-5  # of a volume
_SAME_GAMMA_PER_K = 1.2e-5  # a coefficient this close to the default is not asked about
_PLASTIC = r"material\b.*\b(polyprop\w*|pp|pmp|pfa|plastic|kunststoff|steel)\b"


def check(table: FoundTable, entries: Entries, options: ReadOptions) -> None:
    """Look through the text around the table, and the first cell of each unused column."""
    body = table.body
    lines = [*body.header.grid.aside, *body.sections[0].titles, *body.text_rows[:MAX_TITLE_ROWS]]
    texts = {
        f"--skip-row {number}": (f"row {number}", " ".join(filter(None, row)))
        for number, row in lines
        if number not in options.skip_rows
    }
    for column in table.account.unused:
        texts[ignoring([column])] = (
            "a column",
            f"{column.header} {column.cell(table.rows[0].cells)}",
        )
    for leave, (place, text) in texts.items():
        answers = next(_unused(table, entries, text[:400].casefold()), None)
        if answers is not None:
            raise Question(
                f"{place} ({quoted(text)}) states something that changes the result if it is used",
                answers | {leave: "it may be left out"},
            )


def _unused(table: FoundTable, entries: Entries, text: str) -> Iterator[dict[str, str]]:
    """Yield the options that would apply what the text states, if it matters and nobody gave it."""
    given, right = {*entries.method, *entries.instrument, *table.rows[0].values}, "it is to be used"
    if given.isdisjoint(("altitude_m", "air_density_kg_m3", "pressure_hpa")):
        if re.search(r"\b(altitude|elevation)\b\D{0,12}(\d[,.]?\d{3}|[3-9]\d\d)", text):
            yield {"--set altitude_m=METRES": ""}
        if density := _after("air density|density of air|luftdichte", text):
            kg_m3 = density * 1000 if density < 0.01 else density
            if 0.03 < abs(kg_m3 - 1.2) < 0.7:
                yield {f"--air-density {kg_m3:g}": right}
    is_other = re.search(
        r"^\W*(test )?(liquid|fluid|medium)\b.*(ol|one|oil|dmso|serum|buffer)\b", text
    )
    if is_other and "liquid_density_kg_m3" not in given:
        yield {"--set liquid_density_kg_m3=DENSITY": ""}
    block = settings.INSTRUMENT.get(entries.instrument["procedure"], [])
    for usual in (float(str(x["use"]["default"])) for x in block if x["key"] == "gamma_per_k"):
        stated_c = _after(r"ref(erence|\.)? temp|bezugstemp|referenztemp", text)
        if stated_c and "reference_temp_c" not in given:
            stated_c = (stated_c - 32) / 1.8 if "°f" in text else stated_c
            if abs(stated_c - 20) > 0.5:
                yield {f"--set reference_temp_c={stated_c:.2f}": right}
        warming_k = abs(float(cells.first(table.rows, "water_temp_c") or 20) - 20)
        gamma = _gamma_per_k(text) if "gamma_per_k" not in given else None
        gap_per_k = abs(gamma - usual) if gamma else 0
        if gap_per_k > _SAME_GAMMA_PER_K and gap_per_k * warming_k > _NEGLIGIBLE:
            yield {f"--set gamma_per_k={gamma:.9f}": right}
        if usual and "gamma_per_k" not in given and re.search(_PLASTIC, text):
            yield {"--set gamma_per_k=NUMBER": ""}
    yield from _of_a_mass(table, text)


def _after(label: str, text: str) -> float | None:
    """Return the first figure after the label, other than the digits of "1/K" or "m3"."""
    found = re.search(f"(?:{label}){_FIGURE}", re.sub(r"\b1 ?/|m[3³]", "/", text))
    return float(found[found.lastindex or 0].replace(",", ".")) if found else None


def _gamma_per_k(text: str) -> float | None:
    figure = _after("expansion|ausdehnung|gamma|γ", text)
    if not figure or re.search("water|wasser|liquid|uncert", text):
        return None
    figure *= 1e-6 if figure > 0.01 else 1  # as in "27 × 10⁻⁶"
    return figure * (1.8 if "°f" in text else 1) * (3 if re.search("linear|längen", text) else 1)


def _of_a_mass(table: FoundTable, text: str) -> Iterator[dict[str, str]]:
    """Yield the answers for a tare that the masses may include, or a loss that they may lack."""
    net, found = table.columns.get("net_g"), _MASS.match(text)
    if not found:
        return
    masses_g = [x for x in cells.net_masses_g(table.rows[:100]) if x and x > 0]
    said = describe(found["label"])
    factor = units.spellings("_g").get(units.spelling(found["unit"]) or said.unit, 0)
    mass_g = float(numbers.roughly(found["figure"]) or 0) * float(factor)
    if not masses_g or not 0.001 < mass_g / min(masses_g) < 1:
        return
    if re.search("evapor|verdunst", text) and not any(map(cells.is_blank, table.rows)):
        yield {}  # no option applies a stated loss, so it can only be left out
    is_tare = said.concepts & {"empty", "receiver"} and not said.concepts & {"water", "derived"}
    if is_tare and net and not net.said.concepts & {"net", "water"}:
        dry, wet = (f"{stem}_g" for stem in cells.mass_pair(table.layout))
        yield {f"{mapping(wet, net)} --fill {dry}={mass_g:.10g}": "the masses include it"}
