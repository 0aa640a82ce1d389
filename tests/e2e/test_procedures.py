"""Every procedure, from balance bytes to a cross-checked record, against the bench's truth.

The firmware runs from the bundle that `gravibox install` puts on a board.
"""

from contextlib import ExitStack

import pytest

from gravibox.box.install import aliases, bundle
from gravibox.box.sync import running
from gravibox.simulator import site
from gravibox.simulator.bench import scenarios
from gravibox.simulator.bench.balance_formats import PROTOCOLS
from gravibox.store import open_store
from gravicore import methods
from tests.support.bundled import BundledBox, installed_bundle
from tests.support.simulated import Box, estimate

WARNINGS = {
    "pipette/vessel": ["partial-test"],
    "hydrostatic/comparison": ["liquid-expansion-assumed"],
}
LONG_RUNS = ("pipette", "pipette/vessel", "meter", "meter/register")
SINGLE = [name for name in scenarios.NAMES if name != "meter/shop"]  # see test_meter_shop.py


@pytest.fixture
def simulated(tmp_path):
    with ExitStack() as stack:
        yield lambda scenario: stack.enter_context(
            BundledBox(tmp_path, scenario, installed_bundle())
        )


def assert_true_within_u(scenario, record):
    assert record.complete and record.groups
    for group in record.groups:
        value, expanded = estimate(group)
        truth = scenarios.true_value(scenario["jobs"][0], group.params)
        # 1.5 U is three standard uncertainties.
        assert abs(value - truth) <= 1.5 * expanded < 0.2 * abs(truth) + 0.5, group.params


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in LONG_RUNS)) for x in SINGLE]
)
def test_a_procedure_finds_the_truth(simulated, name):
    scenario = scenarios.scenario(name)
    box = simulated(scenario)
    box.finish()
    [record] = box.records()
    assert_true_within_u(scenario, record)
    assert record.header["origin"] == "simulated"
    assert record.warnings == WARNINGS.get(name, [])
    for group in record.groups:
        assert not group.rejections
        on_cpython = methods.load(record.procedure).evaluate(
            record.setup, group.params, group.accepted
        )
        assert group.result == on_cpython


@pytest.mark.slow
def test_two_names_with_one_alias_are_noticed(tmp_path, monkeypatch):
    choose = aliases.choose

    def clashing(*given):
        chosen = choose(*given)
        return chosen | {"_gain": chosen["_offset"]}  # of the water thermometer's correction

    monkeypatch.setattr(aliases, "choose", clashing)
    with BundledBox(tmp_path, scenarios.scenario("contained"), bundle.firmware()) as box:
        box.finish()
    with pytest.raises(AssertionError, match="water_temp_c"):
        box.records()


@pytest.mark.parametrize(
    ("family", "mode"),
    [
        pytest.param(family, mode, marks=[pytest.mark.slow] * (family != "sics"))
        for family, (_, requests, _) in PROTOCOLS.items()
        for mode in ("poll", "stream", "print")
        if requests or mode != "poll"
    ],
)
def test_any_balance_serves(simulated, family, mode):
    scenario = scenarios.scenario("contained")
    scenario["balance"].update(family=family, mode=mode, resolution_g=0.001, noise_g=0.0002)
    scenario["jobs"][0]["method"]["repeats"] = 3
    box = simulated(scenario)
    box.finish()
    assert_true_within_u(scenario, box.records()[0])
    assert box.get("rig.balance.refused") <= 1  # a Kern is asked in its newer protocol first


@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_each_board_counts_a_meters_pulses(simulated, board):
    scenario = scenarios.scenario("meter")
    scenario["board"] = board
    scenario["jobs"][0]["method"]["repeats"] = 2
    scenario["jobs"][0]["truth"]["flow_s"] = 5
    box = simulated(scenario)
    box.finish()
    [record] = box.records()
    assert_true_within_u(scenario, record)
    assert "flow-off-target" in record.warnings and record.verdict is None


@pytest.mark.slow
def test_hot_water_takes_the_hot_limit_and_the_runs_mean_temperature(simulated):
    scenario = scenarios.scenario("meter")
    scenario["water_temp_c"] = 78
    scenario["jobs"][0]["method"]["repeats"] = 2
    box = simulated(scenario)
    box.stop_at("OK stop")
    box.call("restart_operator")
    box.wait(36_000)  # half of the first run
    box.set("rig.pt100.temp_c", 80)
    box.finish()
    [record] = box.records()
    assert_true_within_u(scenario, record)
    flow = record.groups[0].accepted[1]
    assert float(flow["water_temp_c"]) == pytest.approx(79, abs=0.1)
    assert [group.result["values"]["mpe_pct"] for group in record.groups] == ["5", "3", "3"]


def test_the_firmware_runs_on_cpython_too(tmp_path):
    scenario = scenarios.scenario("contained")
    with Box(tmp_path, scenario, micropython=False) as box:
        box.finish()
    assert_true_within_u(scenario, box.records()[0])


def test_the_msl_burette_reads_the_same_on_the_display_and_in_the_store(simulated, tmp_path):
    with open_store(tmp_path, create=True) as store, running(tmp_path, store) as service:
        scenario = site.scenario_at(tmp_path, ["delivered"], service)
        scenario["balance"].update(resolution_g=0.0001, noise_g=0)
        job = scenario["jobs"][0]
        job["instrument"].update(points_ml=["5"], gamma_per_k="0.00001", drain_s="0")
        job["method"].update(repeats=3, water_model="msl", air_density_kg_m3="1.2")
        job["truth"].update(weighings=[[4.9911, 21.2], [4.9888, 21.3]], air_g_ml=0.0012, vessel_g=0)
        box = simulated(scenario)
        for shown in ("Last 5.0066 mL", "Last 5.0044 mL"):
            box.wait_for("Deliver 5 mL")
            box.wait_for(shown, 20_000)
        box.finish()
        box.sync()
        [stored] = [store.get(record.id) for record in box.records()]
    volumes_ml = stored.record.groups[0].result["values"]["volumes_ml"]
    assert [f"{float(each):.4f}" for each in volumes_ml[:2]] == ["5.0066", "5.0044"]
    assert stored.check.agree


def test_a_measured_tap_water_factor_serves_later_runs(simulated):
    scenario = scenarios.scenario("tap-water", "contained")
    scenario["jobs"][1]["method"]["water"] = "tap"
    box = simulated(scenario)
    box.finish()
    measured, later = box.records()
    method = later.setup["method"]
    assert method["impurity_record"] == measured.id
    assert float(method["impurity_factor"]) == pytest.approx(1.00021, abs=3e-5)
    # The bench fills this flask with pure water, so the factor shows as a deficit.
    assert estimate(later.groups[0])[0] == pytest.approx(100.023 / 1.00021, abs=0.01)


def test_tap_water_is_refused_until_its_factor_is_known(simulated):
    scenario = scenarios.scenario("contained")
    scenario["jobs"][0]["method"]["water"] = "tap"
    box = simulated(scenario)
    box.wait_for("Cannot go on", 30_000)
    assert "Run the tap-water procedure first" in box.text
