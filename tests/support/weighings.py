"""What an operator would observe at one test point of each procedure, and the true result."""

import math

from tests.support.world import decimal_text, true_mass_g

_U_PURE_WATER = 5e-6  # what a tap-water budget states for the pure side
_CUSHION_PCT = (0.044, 0.035, 0.012)  # half-widths, from temperature, humidity and pressure


class Run:
    """The observations of one test point, as they are taken."""

    def __init__(self, world, params, scatter, bias, count, elapsed_s):
        self.world, self.params, self.instrument = world, params, world.instrument
        self.repeats = range(params.get("repeats", world.method["repeats"]))
        self.observations, self.elapsed_s = [], elapsed_s
        self.scatter, self.bias, self._count = scatter, bias, count
        self.offset_g = world.weighing_error_g()

    def observe(self, kind, load_g=None, after_s=20.0, **fields):
        self.elapsed_s += after_s
        self._count += 1
        if load_g is not None:
            fields["reading_g"] = self.weigh(load_g)
        head = {"n": self._count, "kind": kind, "time_s": f"{self.elapsed_s:.1f}"}
        self.observations.append({**head, **fields})

    def weigh(self, load_g):
        return self.world.reading(load_g + self.world.error(0.4 * self.world.resolution_g))

    def vessel(self):
        """The true volume, and a function giving the volume of one more filling."""
        world = self.world
        nominal_ml = float(self.params.get("volume_ml") or self.instrument.get("nominal_ml", 25))
        true_ml = nominal_ml * (1 + self.bias + world.error(self.scatter))
        gamma = world.actual(self.instrument, "gamma_per_k")
        set_ml = true_ml + world.error(self.instrument.get("u_meniscus_ml", 0))
        sd_ml = float(self.instrument.get("pooled_sd_ml", self.scatter * nominal_ml))
        if "pooled_dof" in self.instrument:  # the stated figure is itself an estimate
            dof = float(self.instrument["pooled_dof"])
            sd_ml *= math.sqrt(dof / world.random.gammavariate(dof / 2, 2))

        def fill():
            world.wander()
            return world.swollen(set_ml + world.error(sd_ml), gamma)

        return true_ml, fill

    def tare_g(self, size_ml):
        return size_ml * self.world.random.uniform(0.5, 0.7)

    def fills(self, kind, tare_g, fill, density_ratio=1.0):
        world = self.world
        for _ in self.repeats:
            volume_ml = fill()
            load_g = world.load_g(density_ratio * world.liquid_g_ml() * volume_ml, volume_ml)
            self.observe(kind, tare_g + load_g + self.offset_g, 90, **world.conditions())


def contained(run):
    true_ml, fill = run.vessel()
    tare_g = run.tare_g(true_ml)
    run.observe("empty", tare_g)
    run.fills("filled", tare_g, fill)
    return {"volume_ml": true_ml}


def delivered(run):
    true_ml, fill = run.vessel()
    for _ in run.repeats:
        tare_g = run.tare_g(true_ml)
        run.observe("before", tare_g)
        load_g = tare_g + run.world.liquid_load_g(fill()) + run.offset_g
        run.observe("after", load_g, 45, **run.world.conditions())
    return {"volume_ml": true_ml}


def pipette(run, rests=0, trap_g=0.0, quiet=False, empty=(), others=(), doubt=None):
    """The method's blanks are whole cycles, and `rests` more are plain waits.

    `trap_g` is lost in each cycle, on top of the steady loss. With `quiet`, each delivery has a
    quiet stretch. The strokes at the places `empty` give nothing. `others` are the kinds of steps
    that follow and are not counted, and the observation at the place `doubt` has one.
    """
    world = run.world
    true_ml, fill = run.vessel()
    # This operator's habit, and this day's air cushion, shift every delivery alike.
    habit_pct = (
        float(run.instrument["handling_pct"]) * float(run.instrument["nominal_ml"]) / true_ml
    )
    cushion_pct = _CUSHION_PCT if run.instrument["displacement"] == "air" else ()
    shift = 1 + sum(world.error(each / math.sqrt(3)) for each in (habit_pct, *cushion_pct)) / 100
    pan_g = run.tare_g(20)
    loss_g_s = min(6e-6, 5e-4 * true_ml) * world.random.uniform(0.5, 1.5)
    kinds = ["delivery"] * len(run.repeats) + ["blank"] * world.method["blanks"]
    for place, kind in enumerate([*kinds, *["rest"] * rests, *others]):
        cycle_s = round(world.random.uniform(9, 13), 1)
        fields = {"before_g": run.weigh(pan_g), "cycle_s": f"{cycle_s:.1f}"}
        pan_g -= loss_g_s * cycle_s * (1 + world.error(0.1))
        if kind == "rest":
            kind, fields["still"] = "blank", True
        elif trap_g:
            pan_g -= trap_g * (1 + world.error(0.1))
        if kind == "delivery":
            pan_g += 0 if place in empty else world.liquid_load_g(shift * fill()) + run.offset_g
            fields.update(world.conditions())
            if quiet:
                loss_g = 6 * loss_g_s * (1 + world.error(0.1))
                fields |= {"quiet_loss_g": run.weigh(loss_g), "quiet_s": "6.0"}
        pan_g += {"surplus": true_ml, "change": 28, "reset": -pan_g}.get(kind, 0)
        if place == doubt:
            fields["doubt"] = "it may be the rest of the stroke before"
        run.observe(kind, pan_g, cycle_s, **fields)
    return {"volume_ml": true_ml}


def pycnometer(run):
    world, instrument = run.world, run.instrument
    true_ml, fill = run.vessel()
    weights_g_ml = world.actual(instrument, "reference_density_kg_m3") / 1000

    def weights_load_g(key):
        conventional_g = world.actual(instrument, key)
        mass_g = conventional_g * (1 - 0.0012 / 8) / (1 - 0.0012 / weights_g_ml)
        return world.load_g(mass_g, mass_g / weights_g_ml)

    def series(start, reference_g, test_g, loss_g_s):
        run.observe(start, None, 120, **world.conditions())
        start_s, drift_g_s = run.elapsed_s, world.error(world.resolution_g / 300)
        for kind in "RT" * world.method["cycles"] + "R":
            time_s = run.elapsed_s + 60 - start_s
            load_g = reference_g if kind == "R" else test_g - loss_g_s * time_s
            run.observe(kind, load_g + drift_g_s * time_s + world.error(2 * world.resolution_g), 60)

    body_g = float(instrument["reference_empty_g"]) * world.random.uniform(0.999, 1.001)
    empty_g = world.load_g(body_g, 1000 * body_g / float(instrument["body_density_kg_m3"]))
    series("start_empty", weights_load_g("reference_empty_g"), empty_g, 0)
    reference_g = weights_load_g("reference_filled_g")
    for _ in run.repeats:
        filled_g = empty_g + world.liquid_load_g(fill()) + run.offset_g
        loss_g_s = 9e-8 * true_ml * world.random.uniform(0.7, 1)
        series("start_filled", reference_g, filled_g, loss_g_s * ("scheme" not in world.method))
    return {"volume_ml": true_ml}


def tap_water(run):
    true_ml, fill = run.vessel()
    tare_g, factor = run.tare_g(true_ml), run.world.random.uniform(1.0001, 1.0004)
    run.observe("empty", tare_g)
    run.fills("filled", tare_g, fill, 1 + run.world.error(_U_PURE_WATER))
    run.fills("tap", tare_g, fill, factor)
    return {"impurity_factor": factor}


def hydrostatic(run):
    modes = {
        "suspension": _suspension,
        "comparison": _comparison,
        "fluid": _fluid,
        "fixed-support": _fixed_support,
    }
    return modes[run.instrument["mode"]](run)


def _immersions(run, mass_g, displaced_ml, fluid_g_ml):
    world = run.world
    for _ in run.repeats:
        holder_g = 0.01 * mass_g * world.random.uniform(0.99, 1.01)
        run.observe("holder", holder_g)
        load_g = holder_g + world.load_g(mass_g, displaced_ml(), fluid_g_ml()) + run.offset_g
        run.observe("immersed", load_g, 60, **world.conditions())


def _suspension(run):
    world = run.world
    true_ml, displaced_ml = run.vessel()
    mass_g, zero_g = 7.95 * true_ml, world.error(5 * world.resolution_g)
    run.observe("zero", zero_g)
    in_air_g = zero_g + world.load_g(mass_g, true_ml) + world.weighing_error_g()
    run.observe("air", in_air_g, **world.conditions())
    _immersions(run, mass_g, displaced_ml, world.liquid_g_ml)
    return {"volume_ml": true_ml, "density_kg_m3": 1000 * mass_g / true_ml}


def _fixed_support(run):
    world = run.world
    true_ml, displaced_ml = run.vessel()
    mass_g = true_mass_g(world.actual(run.instrument, "mass_g"), true_ml)
    for _ in run.repeats:
        vessel_g = run.tare_g(20 * true_ml)
        run.observe("holder", vessel_g)
        load_g = vessel_g + world.liquid_load_g(displaced_ml()) + run.offset_g
        run.observe("immersed", load_g, 60, **world.conditions())
    return {"volume_ml": true_ml, "density_kg_m3": 1000 * mass_g / true_ml}


def _standard(run):
    """The true mass, volume and expansion of the reference body."""
    keys = ("reference_mass_g", "reference_volume_ml", "reference_gamma_per_k")
    conventional_g, volume_ml, gamma = [run.world.actual(run.instrument, key) for key in keys]
    return true_mass_g(conventional_g, volume_ml), volume_ml, gamma


def _comparison(run):
    world = run.world
    true_ml, displaced_ml = run.vessel()
    mass_g = true_mass_g(world.actual(run.instrument, "mass_g"), true_ml)
    standard_g, standard_ml, gamma = _standard(run)
    drift_g_s = world.error(world.resolution_g / 100)
    world.wander = lambda: None  # a comparator's bath holds its temperature
    for kind in "RT" * len(run.repeats) + "R":
        body = (mass_g, displaced_ml())
        if kind == "R":
            body = (standard_g, world.swollen(standard_ml, gamma))
        load_g = world.load_g(*body, world.liquid_g_ml()) + drift_g_s * run.elapsed_s
        if kind == "R":
            run.observe(kind, load_g, 60)
        else:
            run.observe(kind, load_g + run.offset_g, 60, **world.conditions())
    return {"volume_ml": true_ml, "density_kg_m3": 1000 * mass_g / true_ml}


def _fluid(run):
    world = run.world
    mass_g, volume_ml, gamma = _standard(run)
    fluid_g_ml = world.random.uniform(0.78, 1.87)
    _immersions(
        run,
        mass_g,
        lambda: world.swollen(volume_ml * (1 + world.error(run.scatter)), gamma),
        lambda: fluid_g_ml,
    )
    return {"density_kg_m3": 1000 * fluid_g_ml}


def meter(run, errors_pct=None, rates=None):
    """Both map a point's label: to its true error, and to each run's share of the planned rate."""
    world, instrument = run.world, run.instrument
    error = run.bias + world.random.uniform(-0.008, 0.008)
    error = (errors_pct or {}).get(run.params["label"], 100 * error) / 100
    rig = 1 + world.error(instrument["u_rig_pct"]) / 100
    gauge_kpa = world.actual(instrument, "line_pressure_kpa")
    if "plan" in instrument:  # its flows are averaged, so what they have in common must be common
        rig, gauge_kpa = vars(world).setdefault("meter_rig", (rig, gauge_kpa))
    for share in (rates or {}).get(run.params["label"], [1] * len(run.repeats)):
        world.wander()
        volume_l = float(run.params["volume_l"]) * world.random.uniform(1, 1.02)
        mass_g = rig * 1000 * volume_l * world.liquid_g_ml(gauge_kpa)
        tank_g, start_l = run.tare_g(100 * volume_l), world.random.uniform(100, 900)
        end_l = start_l + volume_l * (1 + error + world.error(run.scatter))
        duration_s = 3600 * volume_l / (share * float(run.params["flow_l_h"]))
        flow = {
            "duration_s": f"{duration_s:.1f}",
            "line_pressure_kpa": instrument["line_pressure_kpa"],
            "water_temp_min_c": world.thermometer(world.temp_c - 0.1),
            "water_temp_max_c": world.thermometer(world.temp_c + 0.1),
            **world.conditions(),
        }
        run.observe("before", tank_g)
        if "pulses_per_l" in instrument:
            rate = float(instrument["pulses_per_l"])
            pulses = math.floor(end_l * rate) - math.floor(start_l * rate)
            run.observe("flow", None, duration_s, pulses=pulses, **flow)
        else:
            step_l = float(instrument["register_resolution_l"])
            run.observe("register_start", register_l=decimal_text(start_l, step_l))
            run.observe("flow", None, duration_s, **flow)
            run.observe("register_end", register_l=decimal_text(end_l, step_l))
        collected_g = world.load_g(mass_g, mass_g / world.liquid_g_ml())
        run.observe("after", tank_g + collected_g + run.offset_g)
    return {"error_pct": 100 * error}
