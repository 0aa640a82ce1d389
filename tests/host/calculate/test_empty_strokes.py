"""In a table, a pipette's stroke that delivered nothing is a reading."""

import itertools
import json
import re
from decimal import Decimal
from pathlib import Path

import pytest

SOUND_G = "0.99596 0.99760 0.99824 0.99711 0.99688 0.99745 0.99802 0.99653 0.99731 0.99779"
OPTIONS = "--nominal 1000uL --limit iso8655-2-2022 --set pipette_type=fixed --water-temp 21 --json"


def strokes(place, empty_g):
    return [Decimal(empty_g if at == place else x) for at, x in enumerate(SOUND_G.split())]


def totals(masses_g, start_g):
    return list(itertools.accumulate(masses_g, initial=Decimal(start_g)))


LAYOUTS = {
    "net": lambda m: ["net_g", *m],
    "one line": lambda m: [",".join(f"mass {n + 1} (g)" for n in range(10)), ",".join(map(str, m))],
    "before and after": lambda m: [
        "before_g,after_g",
        *(f"{a},{b}" for a, b in itertools.pairwise(totals(m, "12.34560"))),
    ],
    "totals from a tare": lambda m: ["net_g", *totals(m, "0")[1:]],
    "totals with their start": lambda m: ["net_g", *totals(m, "12.34560")],
}


@pytest.fixture
def advised(gravibox):
    """Run a command, and take each refusal's advice on how to keep the readings."""

    def run(lines, command="calc pipette", options=OPTIONS):
        Path("a.csv").write_text("\n".join(map(str, lines)))
        taken = []
        while (outcome := gravibox(*f"{command} a.csv {options}".split(), *taken)).status == 2:
            advice = re.search(r"--cumulative|--keep-row \d+|--accept-far", outcome.err)
            assert advice and advice[0] not in " ".join(taken), outcome.err
            taken += advice[0].split()
        assert outcome.status == 0, outcome.out
        return json.loads(outcome.out), taken

    return run


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("place", [0, 4, 9])
@pytest.mark.parametrize("empty_g", ["0", "-0.00002", "0.00003", "0.30000"])
def test_a_bad_stroke_is_asked_about_and_then_counted(advised, layout, place, empty_g):
    masses_g = strokes(place, empty_g)
    found, taken = advised(LAYOUTS[layout](masses_g))
    (point,) = found["host"]["points"]
    assert (found["box"]["verdict"], taken[-2]) == ("fail", "--keep-row")
    expected_ml = [float(each) * 1.0031 for each in masses_g]  # Z of ISO 8655-6 at 21 °C
    assert point["values"]["volumes_ml"] == pytest.approx(expected_ml, abs=0.0005)


def test_a_last_zero_below_a_gap_is_not_taken_for_the_standard_deviation(advised):
    found, _ = advised(["net_g", *strokes(9, "0")[:9], "", "0"])
    assert (found["box"]["verdict"], found["box"]["points"][0]["n"]) == ("fail", 10)


def test_mostly_empty_strokes_are_no_wrong_unit(advised):
    found, _ = advised(["net_g", *["0.00002", "0.00001", "0.99711"] * 3, "0"])
    assert found["box"]["verdict"] == "fail"


def test_an_import_stores_the_fail(advised):
    about = "--instrument P1 --operator A --date 2026-01-05"
    (record,), _ = advised(["net_g", *strokes(3, "0")], "import pipette", f"{OPTIONS} {about}")
    assert (record["verdict"], record["agree"]) == ("fail", True)


@pytest.mark.parametrize(
    ("masses_g", "said"),
    [
        (strokes(3, "-0.06"), "row 5: the net mass is -0.06 g, a loss"),
        (["0.00000"] * 10, "there is no volume to judge"),
    ],
)
def test_what_no_option_could_count_is_refused_at_once(gravibox, masses_g, said):
    Path("a.csv").write_text("\n".join(map(str, ["net_g", *masses_g])))
    outcome = gravibox("calc", "pipette", "a.csv", *OPTIONS.split())
    assert outcome.status == 2 and said in outcome.err
