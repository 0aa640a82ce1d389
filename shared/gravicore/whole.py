"""The verdict of a run as a whole, for the display (docs/auditing/verdicts.md)."""

from gravicore.decision import decide
from gravicore.fixed import parse, quadrature

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Collection, Iterator

    from gravicore.shapes.setup import Method

    # Of each point of a burette: its error, U and the limit of the span, in mL
    Spanned = list[tuple[str, str, str]]

WORST_FIRST = ("fail", "no verdict", "conditional-fail", "conditional-pass", "pass", "no limit")


def verdict(
    method: "Method", counts: "dict[str, int]", codes: "Collection[str]", spanned: "Spanned"
) -> "tuple[str, str]":
    """Return the verdict, and its reason if no single point gives it.

    `counts` has the number of points with each verdict, and of those that lean over or under.
    """
    found = [(each, "") for each in WORST_FIRST if each in counts]
    if 3 in (counts.get("over"), counts.get("under")):
        one_sign = "no verdict" if "runs-below-q2" in codes else "fail"
        found.append((one_sign, "Errors of one sign, all over half limit"))
    found += [(each, "Two errors differ too much") for each in _of_spans(method, spanned)]
    return min(found, key=lambda each: WORST_FIRST.index(each[0]))


def _of_spans(method: "Method", spanned: "Spanned") -> "Iterator[str]":
    relaxed = parse(method.get("guard_factor", "0")) < 0  # which never widens the span's limit
    for at, (error, expanded, limit) in enumerate(spanned):
        for other_error, other_expanded, _ in spanned[:at]:
            of_both = quadrature([] if relaxed else [parse(expanded), parse(other_expanded)])
            yield decide(method, parse(error) - parse(other_error), parse(limit), of_both)
