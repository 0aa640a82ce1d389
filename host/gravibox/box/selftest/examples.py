"""What the box must compute in its self-test: the papers' examples, and a published HMAC."""

from gravibox.validation.case import Case
from gravibox.validation.outcome import figure_of
from gravicore.shapes.record import Result

# RFC 4231, test case 2.
HMAC = "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843"


def faults(case: Case, result: Result) -> list[str]:
    found = [
        f"{case.source}: {key} is {figure}, not {printed}"
        for key, printed in case.expected.items()
        if (figure := figure_of(result, key, printed)) != printed
    ]
    differs = result != case.record().groups[0].result
    return found + [f"{case.source}: the result differs from this computer's"] * differs
