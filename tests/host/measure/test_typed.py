"""`gravibox measure --typed`, through a pipe and in a terminal."""

import io
import json
import os
import pty
from functools import partial
from statistics import mean

import pytest

from gravibox.store import open_store
from tests.host.measure.test_live import press_once_drawn, started

Z_20_C = 1.00285  # mL/g at 20 °C and 1.2 kg/m³: ISO 8655-6, table A.1, gives 1.0029
WHO = ("--instrument", "X1", "--operator", "Operator 1", "--water-temp", "20")
FLASK = ("--procedure", "contained", "--nominal", "100", "--limit", "iso1042-a")
FLASK += ("--set", "repeats=3")
WEIGHTS = ["61.2374", "160.9712", "160.9688", "160.9745"]
PIPETTE = ("--procedure", "pipette", "--nominal", "20uL", "--limit", "iso8655-2-2022")
PIPETTE += ("--set", "points_ml=0.02", "--set", "repeats=4")
TWO_CHANNELS = ("--set", "channels=2", "--limit", "iso8655-2-2022-multi")
NETS = ["0.01991", "0.01995", "0.01989", "0.01993"]


@pytest.fixture
def piped(gravibox, monkeypatch, tmp_path):
    def run(lines, *options):
        text = lines if isinstance(lines, str) else "\n".join(lines) + "\n"
        monkeypatch.setattr("sys.stdin", io.StringIO(text))
        return gravibox("measure", "--typed", "--data", tmp_path, "--json", *WHO, *options)

    return run


def result(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["groups"][0]["box"]


def figure(outcome, name="value"):
    found = result(outcome)
    return float(found["estimates"][found["main"]][name])


def stored(folder):
    with open_store(folder) as store:
        return [each.record for each in store.records()]


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(WEIGHTS),
        "\ufeff" + "\r\n\r\n".join(WEIGHTS).replace(".", ",") + "\r\n\r\n",
        "61.2374 g\n 160971.2 mg\n160.96880000000002\n160.9745;\n;\n",
        "\t".join(WEIGHTS),
        "".join(f'"{each}",\n' for each in WEIGHTS),
    ],
)
def test_a_flask_as_people_type_it(piped, tmp_path, text):
    outcome = piped(text, *FLASK)
    assert figure(outcome) == pytest.approx((160.9715 - 61.2374) * Z_20_C, abs=0.001)
    assert result(outcome)["verdict"] == "pass"
    assert stored(tmp_path)[0].header["readings"] == "typed"


def test_the_record_and_its_certificate_say_that_it_was_typed(piped, gravibox, tmp_path):
    from tests.support.page import pdf_pages

    piped(WEIGHTS, *FLASK)
    (record,) = stored(tmp_path)
    assert "Readings Typed by" in " ".join(
        gravibox("show", record.id, "--data", tmp_path).out.split()
    )
    gravibox("certificate", record.id, "--data", tmp_path, "-o", tmp_path / "c.pdf")
    text = " ".join(pdf_pages((tmp_path / "c.pdf").read_bytes()))
    assert "readings were typed" in text and "read the balance directly" not in text


def test_coarse_digits_widen_the_uncertainty(piped):
    outcome = piped(["61.2", "161.0", "161.0", "161.0"], *FLASK)
    assert figure(outcome, "U") > 2 * 0.1 / 12**0.5  # GUM F.2.2.1
    assert "balance-too-coarse" in result(outcome)["warnings"]


def test_digits_that_contradict_the_stated_balance_are_noted(piped, tmp_path):
    piped(["61.2", "161.0", "160.9", "161.1"], *FLASK, "--set", "balance.resolution_g=0.0001")
    assert any("step by 0.1 g" in each["text"] for each in stored(tmp_path)[0].notes)


def test_a_pipette_takes_net_grams_and_blanks_as_losses(piped):
    net_ml = mean(map(float, NETS)) * Z_20_C
    plain = piped(NETS, *PIPETTE)
    assert figure(plain) == pytest.approx(net_ml, rel=2e-5)
    assert "no-evaporation-blank" in result(plain)["warnings"]
    with_blanks = piped([*NETS, "-0.00003", "0.00005"], *PIPETTE, "--set", "blanks=2")
    assert figure(with_blanks) == pytest.approx(net_ml + 0.00004 * Z_20_C, rel=2e-5)


def test_later_channels_share_the_first_ones_blanks(piped):
    outcome = piped([*NETS, "0.00004", *NETS], *PIPETTE, *TWO_CHANNELS, "--set", "blanks=1")
    first, second = (x["box"]["estimates"] for x in json.loads(outcome.out)["groups"])
    assert first["volume_ml"]["value"] == second["volume_ml"]["value"]


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        (["61.2374", "99.7338", *WEIGHTS[2:]], FLASK, "far from the expected value"),
        (["61.2374", "16.09712", *WEIGHTS[2:]], FLASK, "negative"),
        (["Mass (g)", *WEIGHTS], FLASK, "'Mass (g)' is not a number"),
        (["61.2374", "160.97 mL"], FLASK, "not a mass"),
        (["0.0612 kg"], FLASK, "in g or mg"),
        (WEIGHTS[:3], FLASK, "ended before the last value"),
        ([*WEIGHTS, "160.9701"], FLASK, "more values than the plan has readings"),
        (["0.01991\t0.01995"] * 4, (*PIPETTE, *TWO_CHANNELS), "one column at a time"),
        (["19.91", *NETS[1:]], PIPETTE, "far from the expected value"),
    ],
)
def test_what_a_pipe_cannot_be_asked_stops_the_run(piped, tmp_path, lines, options, cause):
    outcome = piped(lines, *options)
    assert outcome.status == 1 and cause in outcome.err
    assert stored(tmp_path) == []


def test_a_far_value_is_kept_if_the_pipe_insists(piped, tmp_path):
    assert result(piped(["0.01!", *NETS[1:]], *PIPETTE))["verdict"] == "fail"
    assert "operator kept it" in stored(tmp_path)[0].notes[-1]["text"]


def test_a_pipe_resumes_only_when_told_to(piped, tmp_path):
    piped(WEIGHTS[:2], *FLASK)
    resumed = piped(WEIGHTS[2:], "--resume")
    piped(WEIGHTS[:2], *FLASK)
    assert figure(piped(WEIGHTS, *FLASK)) == figure(resumed)
    ends = sorted(each.end["status"] for each in stored(tmp_path))
    assert ends == ["complete", "complete", "interrupted"]


def test_a_burette_waits_for_no_draining(piped):
    burette = ("--procedure", "delivered", "--nominal", "25", "--set", "drain_s=3000")
    outcome = piped(["40.000", "64.930", "64.930", "89.862"], *burette, "--set", "repeats=2")
    assert figure(outcome) == pytest.approx(24.931 * Z_20_C, rel=2e-5)
    assert "no verdict" in outcome.err.partition("Weigh")[0]


def test_a_pycnometers_series_needs_its_times(piped):
    options = ("--procedure", "pycnometer", "--nominal", "25", "--set", "repeats=1")
    options += ("--set", "reference_empty_g=20", "--set", "reference_filled_g=45")
    options += ("--set", "cycles=3")

    def series(weights_g, start_g, loss_g_s):
        return [
            f"{at_s}\t{start_g - loss_g_s * at_s if n % 2 else weights_g:.5f}"
            for n, at_s in enumerate(range(30, 240, 30))
        ]

    lines = series(20, 20.1, 0) + series(45, 45.03, 0.00002)
    assert "fitted against time" in piped([x.split()[1] for x in lines], *options).err
    assert "not later" in piped([lines[0], lines[1], lines[0]], *options).err
    outcome = piped(lines, *options)
    assert float(result(outcome)["values"]["differences_g"][0]) == pytest.approx(0.03, abs=1e-6)
    assert figure(outcome) == pytest.approx(24.93 * Z_20_C, rel=2e-5)


def test_a_meter_in_pounds_and_gallons(piped):
    flows = ["0 1520.40 7:02 1620.55 832.6", "0 1620.55 300 1630.58 83.3"]
    flows += ["0 1630.58 41:40 1640.39 83.3"]
    options = ("--procedure", "meter", "--set", "plan=awwa-5/8", "--water-temp", "60 °F")
    outcome = piped(["0.1", *" ".join(flows).split()], *options)
    # NIST Handbook 44: a gallon of water at 60 °F weighs 8.3283 lb in air.
    assert figure(outcome) == pytest.approx(100 * (100.15 / (832.6 / 8.3283) - 1), abs=0.02)
    assert json.loads(outcome.out)["setup"]["equipment"]["balance"]["resolution_g"] == "45.359237"


@pytest.mark.parametrize(
    ("options", "lines", "expected"),
    [
        (("--procedure", "tap-water"), ["20.0000", "70.0000", "70.0100"], 1.0002),
        (
            ("--procedure", "hydrostatic"),
            ["0.0000", "100.0000", "0.0000", "87.5000"],
            12.5 * Z_20_C,
        ),
    ],
)
def test_the_other_procedures(piped, options, lines, expected):
    outcome = piped(lines, *options, "--set", "repeats=1")
    assert figure(outcome) == pytest.approx(expected, rel=2e-5)


def test_a_pasted_column_in_a_terminal_stops_at_a_slip(tmp_path):
    keyboard, terminal = pty.openpty()
    press = partial(press_once_drawn, keyboard)
    streams = {"stdin": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with started("measure", "--typed", "--data", tmp_path, *WHO, *FLASK, **streams) as process:
        os.close(terminal)
        press("Weigh it empty", "61,2374\r16O.9712\r160.9688\r")
        press("is not a mass", "160.9712\r162.9688\r160.9745\r")
        press("far from the expected", "\r")
        press("enter it again", "160.9688\r160.9745\r")
        press("Enter: save", "\r")
        with pytest.raises(OSError):  # the terminal closes
            press("never", "")
        assert process.wait() == 0
    os.close(keyboard)
    (group,) = stored(tmp_path)[0].groups
    assert [each["reading_g"] for each in group.accepted] == WEIGHTS
    assert [each["reading_g"] for each, _ in group.left_out] == ["162.9688"]
