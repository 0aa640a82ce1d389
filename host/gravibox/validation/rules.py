"""A case for each rule of docs/auditing/verdicts.md, from made-up readings of known volumes."""

from collections.abc import Sequence

from gravibox.validation.case import ROOM, Case, Readings, Settings, weighed

_Z_ML_G = 1.0028537  # in `ROOM` (Win)
_THERMOMETERS = {"water_temp": {"u_c": "0.05"}, "air_temp": {"u_c": "0.1"}}
_GUARDED, _FOUR_WAY = {"decision": "guard-band"}, {"decision": "four-way"}
_FLOWS_L_H = (25.5, 40.8, 2450)


def _case(
    rule: str,
    subject: str,
    outcome: str,
    procedure: str,
    instrument: Settings,
    points: Sequence[Readings | None],
    method: Settings | None = None,
    **equipment: Settings,
) -> Case:
    """`outcome` is the verdict, followed by the codes of a pass's departures."""
    verdict, *departures = outcome.split()
    expected = {"verdict": verdict}
    if verdict == "pass":
        expected["departures"] = " ".join(departures) or "none"
    sensors = _THERMOMETERS | equipment
    source = f"Verdict rule: {rule}"
    return Case(source, subject, procedure, instrument, points, expected, method or {}, sensors)


def _filled(*volumes_ml: float) -> Readings:
    return [weighed("empty", "0"), *(weighed("filled", f"{x / _Z_ML_G:.4f}") for x in volumes_ml)]


def _delivered(volume_ml: float) -> Readings:
    return [weighed("before", "0"), weighed("after", f"{volume_ml / _Z_ML_G:.4f}")] * 3


def _pipetted(
    mean_ul: float, sd_ul: float = 0.3, count: int = 10, places: int = 6, **more: str
) -> Readings:
    off_ul = sd_ul * ((count - 1) / count) ** 0.5
    grams = [(mean_ul + off_ul * (-1) ** n) / 1000 / _Z_ML_G for n in range(count)]
    return [weighed("delivery", f"{each:.{places}f}", before_g="0", **more) for each in grams]


def _runs(flow_l_h: float, *errors_pct: float) -> Readings:
    """Runs of 100 L each."""
    return [
        each
        for error_pct in errors_pct
        for each in (
            {"kind": "before", "reading_g": "0"},
            {"kind": "register_start", "register_l": "0"},
            {"kind": "flow", "duration_s": f"{360000 / flow_l_h:.2f}", **ROOM},
            {"kind": "register_end", "register_l": f"{100 + error_pct:.3f}"},
            {"kind": "after", "reading_g": f"{100000 / _Z_ML_G:.0f}"},
        )
    ]


def cases() -> list[Case]:
    return [*_of_glassware(), *_of_a_pipette(), *_of_a_plan(), *_of_a_meter()]


def _of_glassware() -> list[Case]:
    flask = {"nominal_ml": "100", "mpe_ml": "0.1", "u_meniscus_ml": "0.01"}  # U is 0.02 mL
    relaxed = _GUARDED | {"guard_factor": "-1"}
    # fmt: off
    flasks: list[tuple[str, float, str, Settings, Settings]] = [
        ("simple acceptance", 0.09, "pass", {}, {}),
        ("simple acceptance", 0.11, "fail", {}, {}),
        ("guard band", 0.07, "pass", {}, _GUARDED),
        ("guard band", 0.09, "fail", {}, _GUARDED),
        ("four-way", 0.09, "conditional-pass", {}, _FOUR_WAY),
        ("four-way", 0.11, "conditional-fail", {}, _FOUR_WAY),
        ("negative guard factor", 0.11, "pass accepted-beyond-limit", {}, relaxed),
        ("weak readings, U = 0.12 mL", 0.0, "none", {"u_meniscus_ml": "0.06"}, {}),
        ("proved failure, U = 0.12 mL", 0.25, "fail", {"u_meniscus_ml": "0.06"}, {}),
        ("the tighter limit, 0.05 %", 0.07, "fail", {"mpe_pct": "0.05"}, {}),
        ("a lower limit of -0.05 mL", -0.07, "fail", {"lower_ml": "-0.05"}, {}),
        ("a limit of 60 mL", 0.0, "none", {"mpe_ml": "60"}, {}),
        ("3 of 5 planned repeats", 0.0, "pass few-repeats", {}, {"repeats": 5}),
    ]
    # fmt: on
    found = [
        _case(
            rule,
            f"Flask, 100 ± 0.1 mL, off by {error_ml:g} mL",
            outcome,
            "contained",
            {**flask, **own},
            [_filled(*[100 + error_ml] * 3)],
            method,
        )
        for rule, error_ml, outcome, own, method in flasks
    ]  # fmt: skip
    burette = {"nominal_ml": "50", "limit": "iso385-a", "points_ml": ["25", "50"]}
    return [
        *found,
        _case("overdue equipment", "Flask, weighed on a balance that was due in 2022",
              "pass balance-overdue", "contained", flask, [_filled(100, 100, 100)],
              balance={"due": "2022-01-31"}),
        _case("span of a burette", "± 0.05 mL, off by -0.02 and 0.02 mL", "pass", "delivered",
              burette, [_delivered(24.98), _delivered(50.02)]),
        _case("span of a burette", "± 0.05 mL, off by -0.03 and 0.03 mL", "fail", "delivered",
              burette, [_delivered(24.97), _delivered(50.03)]),
        _case("partial test", "A burette at one point", "pass partial-test", "delivered",
              {**burette, "points_ml": ["25"]}, [_delivered(25)]),
    ]  # fmt: skip


def _of_a_pipette() -> list[Case]:
    def fixed(rule: str, subject: str, outcome: str, readings: Readings,
              method: Settings | None = None, **equipment: Settings) -> Case:  # fmt: skip
        pipette = {"nominal_ml": "1", "pipette_type": "fixed", "limit": "iso8655-2-2022"}
        subject = f"Pipette, 1000 ± 8 µL, s up to 3 µL: {subject}"
        return _case(rule, subject, outcome, "pipette", pipette, [readings], method, **equipment)

    sound, unexplained = _pipetted(1001), {**_pipetted(500)[0], "kind": "change", "doubt": "half"}
    return [
        fixed("bare pass", "off by 1 µL", "pass", sound),
        fixed("doubtful step", "a step that nobody explained", "none", [*sound, unexplained]),
        fixed("weak readings", "four deliveries", "none", sound[:4]),
        fixed("routine check", "four deliveries", "pass", sound[:4], {"purpose": "check"}),
        fixed("failing scatter", "s = 3.1 µL", "fail", _pipetted(1000, 3.1)),
        fixed("scatter near its limit", "s = 1.8 µL", "pass", _pipetted(1000, 1.8), _GUARDED),
        fixed("scatter near its limit", "s = 1.9 µL", "none", _pipetted(1000, 1.9), _GUARDED),
        fixed("the room", "30 % humidity", "pass room-range", _pipetted(1001, humidity_pct="30")),
        fixed("the room", "not measured", "pass air-density-assumed", sound,
              {"air_model": "fixed"}),
        fixed("the liquid", "tap water", "pass other-liquid", sound, {"water": "tap"}),
        fixed("the balance", "steps of 0.2 mg", "pass balance-too-coarse", sound,
              balance={"resolution_g": "0.0002"}),
        fixed("the thermometers", "u = 0.2 °C", "pass thermometer-too-uncertain", sound,
              water_temp={"u_c": "0.2"}),
    ]  # fmt: skip


def _of_a_plan() -> list[Case]:
    variable = {"nominal_ml": "1", "limit": "iso8655-2-2022"}
    pair = {**variable, "limit": "iso8655-2-2022-multi", "channels": 2, "pipette_type": "fixed"}
    tiny = {**pair, "nominal_ml": "0.002", "points_ml": ["0.0002"], "test_channels": ["1"]}
    between = {"nominal_ml": "0.3", "limit": "iso8655-2-2002", "pipette_type": "fixed"}
    rows = [{"point_ml": "1", "mpe_pct": "0.6"}, {"point_ml": "0.1", "mpe_pct": "2"}]
    full, half, tenth = _pipetted(1000), _pipetted(500), _pipetted(100)
    # fmt: off
    plans: list[tuple[str, str, str, Settings, list[Readings | None]]] = [
        ("bare pass", "A pipette at 100, 50 and 10 %", "pass", variable, [full, half, tenth]),
        ("partial test", "At 100 % alone", "pass partial-test", variable, [full]),
        ("plan not covered", "At 50 and 10 % alone", "none", variable, [None, half, tenth]),
        ("partial test", "At 10 % alone, as planned", "pass partial-test",
         {**variable, "points_ml": ["0.1"]}, [tenth]),
        ("plan not covered", "One channel of two", "none", pair, [full]),
        ("partial test", "One channel of two, as planned", "pass partial-test",
         {**pair, "test_channels": ["1"]}, [full]),
        ("a limit for each point", "± 2 % at 100 µL, off by 3 %", "fail",
         {"nominal_ml": "1", "point_limits": rows}, [full, _pipetted(103)]),
        ("the cap of 25 %", "Multichannel, 2 µL at 0.2 µL, off by 60 %", "fail", tiny,
         [_pipetted(0.32, 0.002, places=7)]),
        ("an unlisted size", "300 ± 4 µL, off by 3.5 µL", "pass", between, [_pipetted(303.5)]),
    ]
    # fmt: on
    return [_case(*each[:3], "pipette", *each[3:]) for each in plans]


def _of_a_meter() -> list[Case]:
    meter = {"q1_l_h": "25", "q3_l_h": "2500", "limit": "oiml-r49-class2"}
    meter["register_resolution_l"] = "0.001"
    q1, q2, q3 = (_runs(flow_l_h, -0.2, -0.1, 0.0) for flow_l_h in _FLOWS_L_H)
    leaning: list[Readings | None] = [
        _runs(x, e) for x, e in zip(_FLOWS_L_H, (3, 1.2, 1.2), strict=True)
    ]
    # fmt: off
    tests: list[tuple[str, str, str, Settings, list[Readings | None]]] = [
        ("bare pass", "three good runs at each flow", "pass", {}, [q1, q2, q3]),
        ("failing scatter", "two runs of three beyond 2 %", "fail", {},
         [q1, q2, _runs(2450, 1.6, 2.1, 2.1)]),
        ("missing flow", "no run at Q2", "none", {}, [q1, None, q3]),
        ("errors of one sign", "3, 1.2 and 1.2 %", "fail", {}, leaning),
        ("two good runs", "-0.3 and 0.3 % at Q3", "pass", {}, [q1, q2, _runs(2450, -0.3, 0.3)]),
        ("two runs that differ", "-0.6 and 0.6 % at Q3", "none", {},
         [q1, q2, _runs(2450, -0.6, 0.6)]),
        ("the plan", "runs of 100 L for 200 L", "pass runs-too-small", {"volumes_l": ["200"] * 3},
         [q1, q2, q3]),
        ("doubtful failure", "3 % at 0.98 Q2", "none", {}, [q1, _runs(39.2, 3, 3, 3), q3]),
        ("the rig", "its U is 0.8 %", "pass rig-too-uncertain", {"u_rig_pct": "0.4"}, [q1, q2, q3]),
    ]
    # fmt: on
    return [
        _case(rule, f"Meter, class 2: {subject}", outcome, "meter", {**meter, **own}, points)
        for rule, subject, outcome, own, points in tests
    ]
