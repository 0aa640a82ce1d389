"""Removing the extra digits that floating-point arithmetic leaves on a balance reading."""

from collections.abc import Collection
from decimal import Decimal

FINEST_PLACES_G = 7  # an ultra-microbalance shows 0.1 µg

_SINGLE_REL = Decimal("1.5e-7")  # of a 32-bit float, printed to eight digits
_UNSEEN_G = Decimal("2e-9")


def places(text: str) -> int:
    return len(text.partition(".")[2])


def denoised(masses_g: Collection[str]) -> dict[str, str]:
    """Map each noisy mass in a column to the reading without its noise.

    No mass changes by more than 0.1 µg or 1.5 parts in ten million.
    """
    most = max(map(places, masses_g), default=0)
    for shown in range(min(most - 1, FINEST_PLACES_G + 1)) if most > 4 else ():
        longer = [text for text in masses_g if places(text) > shown]
        if all(_is_noise(text, shown) for text in longer):
            found = {text: f"{round(Decimal(text), shown):f}" for text in longer}
            # If a balance could show these digits, it takes three different readings to be sure.
            is_varied = len({Decimal(found.get(text, text)) for text in masses_g}) > 2
            is_padded = all(Decimal(text) == Decimal(short) for text, short in found.items())
            if most > FINEST_PLACES_G or (is_varied and not is_padded):
                return found
    # The column has no common resolution, as with calculated masses, so judge each mass by itself.
    alone = [x for x in masses_g if places(x) > FINEST_PLACES_G and _is_noise(x, FINEST_PLACES_G)]
    return {x: f"{round(Decimal(x), FINEST_PLACES_G).normalize():f}" for x in alone}


def logged_places(masses_g: Collection[Decimal]) -> int:
    """Return the decimals that a logged balance showed. Loggers pad them, or add float noise."""
    shown = max(-int(each.normalize().as_tuple().exponent) for each in masses_g)
    if shown <= FINEST_PLACES_G:
        return max(shown, 0)
    if all(abs(each - round(each, FINEST_PLACES_G)) < Decimal("1e-11") for each in masses_g):
        return logged_places({round(each, FINEST_PLACES_G) for each in masses_g})
    noise_g = Decimal(2) ** -23 * max(map(abs, masses_g))  # of a 32-bit float
    for count in range(FINEST_PLACES_G):
        if all(abs(each - round(each, count)) <= noise_g for each in masses_g):
            return count
    return FINEST_PLACES_G


def _is_noise(text: str, shown: int) -> bool:
    value, step_g = Decimal(text), Decimal(1).scaleb(-shown)
    single_g = min(_SINGLE_REL * abs(value), step_g / 20) if shown < 6 else 0
    stray_g = min(Decimal(1).scaleb(-FINEST_PLACES_G), step_g / 1000)
    return places(text) > shown + 1 and abs(value - round(value, shown)) <= max(
        single_g, stray_g, _UNSEEN_G
    )
