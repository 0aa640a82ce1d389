"""Runs on the emulated board for core_on_board.py: the timings, and the formulas in floats."""

import gc
import math
import time


def floats(t, air_t, p_hpa, humidity_pct):
    """Tanaka, CIPM-2007 and Z as the core arranges them, in the board's 32-bit floats."""
    offset = t - 3.983035
    water = 0.99997495 * (1 - offset * offset * (t + 301.797) / (522528.9 * (t + 69.34881)))
    squeeze = (50.74e-9 + t * (-0.326e-9 + t * 0.00416e-9)) * (p_hpa - 1013.25)
    water = water * (1 + squeeze) + (0.106e-6 * t - 4.612e-6)
    kelvin = air_t + 273.15
    saturation = math.exp(
        (1.2378847e-5 * kelvin - 1.9121316e-2) * kelvin + 33.93711047 - 6.3431645e3 / kelvin
    )
    enhancement = 1.00062 + 3.14e-6 * p_hpa + 5.6e-7 * air_t * air_t
    vapour = humidity_pct * enhancement * saturation / (1e4 * p_hpa)
    first = 1.58123e-4 + air_t * (-2.9331e-6 + air_t * 1.1043e-8)
    first += vapour * (5.707e-4 - 2.051e-6 * air_t + vapour * (1.9898e-2 - 2.376e-4 * air_t))
    ratio = p_hpa / kelvin
    compressibility = 1 - ratio * (first - ratio * (1.83e-7 - 0.765e-4 * vapour * vapour))
    air = ratio * (28.96546 - 10.95018 * vapour) / (83144.72 * compressibility)
    return water, air, (1 - air / 8) / (water - air)


def mean_us(function, arguments, times):
    """Collections that fall within the calls are counted."""
    gc.collect()
    start = time.ticks_us()
    for _ in range(times):
        function(*arguments)
    return time.ticks_diff(time.ticks_us(), start) / times


def densities(conditions, times):
    from gravicore import density, fixed

    tanaka, cipm2007, z_factor = density.tanaka, density.cipm2007, density.z_factor
    dry, weights = density.dry_air_g_mol(400 * fixed.ONE), 8 * fixed.ONE

    def integers(t, air_t, p_hpa, humidity_pct):
        water, air = tanaka(t, p_hpa), cipm2007(air_t, p_hpa, humidity_pct, dry)
        return water, air, z_factor(water, air, weights)

    rows = []
    for texts in conditions:
        exact, rough = [fixed.parse(each) for each in texts], [float(each) for each in texts]
        # A float is sent as an integer, so that printing it adds no error.
        scaled = [int(math.ldexp(each, fixed.BITS)) for each in floats(*rough)]
        timed = mean_us(integers, exact, times), mean_us(floats, rough, times)
        rows.append([timed, integers(*exact), scaled])
    return rows


def loading(name):
    """Microseconds and bytes of heap that importing a module takes."""
    gc.collect()
    before = gc.mem_alloc()
    elapsed_us = mean_us(__import__, [name], 1)
    gc.collect()
    return elapsed_us, gc.mem_alloc() - before


def calibration(procedure, setup, group, accepted, upto):
    from gravicore import conditions, methods
    from gravicore.setup import resolve

    method, results = methods.load(procedure), []
    entries = [setup[key] for key in ("operator", "instrument", "method", "equipment")]
    sensed = [each for each in accepted if "water_temp_c" in each][0]
    return results, {
        "evaluate": mean_us(lambda: results.append(method.evaluate(setup, group, accepted)), (), 1),
        "latest": mean_us(method.latest, (setup, group, accepted[:upto]), 1),
        "check": mean_us(conditions.check, (setup, sensed), 1),
        "resolve": mean_us(resolve, [procedure] + entries, 1),
    }
