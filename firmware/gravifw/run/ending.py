"""A finished run, read back from the journal: the screen that ends it, and opens it in Results."""

import gc

from gravicore import EDITION, plan, whole
from gravicore.fixed import ONE, ZERO, div, mul, parse, to_text
from gravicore.record import decode_line
from gravifw.run.log import RunLog, left_out_text
from gravifw.run.results import departing, pair, rounded, summary, verdict_text
from gravifw.storage.packing import pack
from gravifw.storage.unpacking import unpack
from gravifw.ui.layout import big, page, plain, spread, trimmed, wrap
from gravifw.ui.screen import COLUMNS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from gravicore.fixed import Fixed
    from gravicore.shapes.record import GroupParams, Line, Result
    from gravifw.box import Box
    from gravifw.ui.screen import Row

_ROWS = 6


def lines_of(box: "Box", seq: int, wants_readings: "Callable[[], bool]" = bool) -> "Iterator[Line]":
    """Yield a record's lines. Unpacking is slow, so observations are skipped unless wanted."""
    observation = pack(b'{"obs')[0]
    for packed in box.journal.frames(seq, True):
        box.panel.keep_alive()
        if packed[0] != observation or wants_readings():
            yield decode_line(unpack(packed))


def _short(verdict: str) -> str:
    return verdict.replace("conditional-", "cond. ")


class _Point:
    def __init__(self, group: "GroupParams", value: str, verdict: str) -> None:
        self.label, self.phase = group["label"], group.get("phase", "")
        self.value, self.verdict = value, verdict


class _Phase:
    """The test points of one phase, with what their joint verdict needs."""

    def __init__(self, name: "str | None") -> None:
        self.name = name
        self.points: list[_Point] = []
        self.counts: dict[str, int] = {}
        self.codes: set[str] = set()
        self.spanned: list[tuple[str, str, str]] = []
        self.weighted: list[tuple[Fixed, str]] = []  # each flow's weight, and its error if in band

    def add(self, log: RunLog, group: "GroupParams", result: "Result") -> None:
        estimate, limit = result["estimates"][result["main"]], group.get("limit")
        value = rounded(log.setup, group, result["main"], estimate)[0]
        if log.setup["instrument"].get("channels", 1) > 1:
            value = "ch%d %s" % (group["channel"], value)
        elif "weight" in group:
            from gravicore.meter_units import registration

            value = "%s %s%%" % (group["flow"][:6], registration(estimate["value"], estimate["U"]))
        elif "flow" in group:
            value = group["flow"] + " " + value
        if "weight" in group:
            stands = len(result.get("strays", ())) < len(result["values"]["errors_pct"])
            self.weighted.append((parse(group["weight"]), estimate["value"] if stands else ""))
        self.points.append(_Point(group, value, verdict_text(result)))
        for key in (verdict_text(result), result.get("leans", "")):
            self.counts[key] = self.counts.get(key, 0) + 1
        self.codes.update(result["warnings"])
        if limit and "span_ml" in limit and result["verdict"]:
            self.spanned.append((result["values"]["error_ml"], estimate["U"], limit["span_ml"]))

    def verdict(self, log: RunLog) -> "tuple[str, str]":
        return whole.verdict(log.setup["method"], self.counts, self.codes, self.spanned)

    def weighted_rows(self) -> "list[str]":
        if not (self.weighted and all(error for _, error in self.weighted)):
            return []
        total = sum([mul(weight, parse(error)) for weight, error in self.weighted], ZERO)
        mean = div(total, sum([weight for weight, _ in self.weighted], ZERO))
        weights = " by " + ":".join([trimmed(to_text(weight, 2)) for weight, _ in self.weighted])
        return ["Weighted %s%%" % to_text(100 * ONE + mean, 2)] + [weights] * (
            len(weights) <= COLUMNS
        )


class Stored:
    """A record, with each test point's value and verdict in `points`.

    `group` and `result` are those of the point numbered `point`, or else of the first. Observations
    take much of the heap, so `log` gets only that point's, and none if `point` is not given.
    """

    group: "GroupParams"
    result: "Result"

    def __init__(self, box: "Box", seq: int, point: "int | None" = None) -> None:
        self.seq = seq
        self.log = log = RunLog(box)
        self.points: list[_Point] = []
        self._phases: list[_Phase] = []
        self._reason, rejections = "", []
        for line in lines_of(box, seq, lambda: len(self.points) == point):
            if line[0] == "group":
                group = line[1]
            elif line[0] == "reject":
                rejections.append(line[1]["n"])
                why = line[1]["reason"]
            elif line[0] == "end":
                self._reason = line[1].get("reason", "")
            elif line[0] == "obs" and not line[1]["n"] % 4:
                gc.collect()  # keeps the observations together, so the heap does not fragment
            if line[0] == "result":
                if len(self.points) == (point or 0):
                    self.group, self.result = group, line[1]
                if not self._phases or self._phases[-1].name != group.get("phase"):
                    self._phases.append(_Phase(group.get("phase")))
                self._phases[-1].add(log, group, line[1])
                self.points.append(self._phases[-1].points[-1])
            elif len(self.points) == point or line[0] in ("header", "setup", "end"):
                log.follow(line)
        self._left_out = len(rejections)
        if rejections and point is None and len(self.points) == 1:  # for the result screen
            for line in lines_of(box, seq, lambda: True):
                if line[0] == "obs" and line[1]["n"] == rejections[-1]:
                    log.left_out = [left_out_text(log.setup, line[1], why)] * len(rejections)

    def screen(self, corner: str, hint: str) -> "list[Row]":
        log = self.log
        is_check = plan.is_check(log.setup["method"])
        last_line = ("Check, record %d" if is_check else "Record %d") % self.seq
        if log.status != "complete":
            text = self._reason[:1].upper() + self._reason[1:] + ". Its readings are kept."
            body = plain(wrap(text), 4) + plain(["No verdict", last_line], 2)
        elif self.points[1:]:
            body = self._of_several_points(last_line, is_check)
        else:
            body = summary(log, self.result, self.group, last_line)
        return page(spread(log.setup["instrument"]["id"], corner), body, hint)

    def verdict(self) -> "tuple[str, list[str]]":
        """Return the last phase's verdict, since as left supersedes as found, and remarks on it."""
        log = self.log
        if log.status != "complete":
            return "NO VERDICT", []
        if log.setup.get("edition") != EDITION:  # the box knows only today's rules
            return "SEE THE HOST", ["Earlier methods"]
        verdict, why = self._phases[-1].verdict(log)
        remarks = wrap(why) if why else []
        smallest_ml = min(log.setup["instrument"].get("points_ml", "0"), key=parse)
        if verdict == "pass" and departing(log, smallest_ml, self._phases[-1].codes):
            remarks.append("with departures")
        return _short(verdict).upper(), remarks

    def _of_several_points(self, last_line: str, is_check: bool) -> "list[Row]":
        log, phase, as_found = self.log, self._phases[-1], []
        headline, remarks = self.verdict()
        if log.setup.get("edition") == EDITION:
            as_found = ["As found: " + _short(x.verdict(log)[0]) for x in self._phases[:-1]]
        headline += " as left" * bool(self._phases[1:])
        if self._left_out:
            remarks.append(spread("Readings left out", str(self._left_out)))
        rows = [pair(each.value, _short(each.verdict)) for each in phase.points]
        lines = remarks + [line for each in rows for line in each]
        lines += phase.weighted_rows()[: max(0, _ROWS - 1 - len(lines + as_found))]
        if len(lines + as_found) <= _ROWS - 3:
            return big(headline) + plain(lines + as_found, 3) + plain([last_line], 1)
        number = "rec. %d" % self.seq
        head = [spread(headline, number if len(headline + number) < COLUMNS else "")]
        head += ["Routine check"] * is_check
        if len(head + lines + as_found) > _ROWS:  # then the worst points come first
            ranks = [whole.WORST_FIRST.index(each.verdict) for each in phase.points]
            rows = [rows[at] for _, at in sorted(zip(ranks, range(len(ranks))))]
            lines = remarks
            while len(head + lines + rows[0] + as_found) < _ROWS:
                lines += rows.pop(0)
            lines.append("and %d more" % len(rows))
        return plain(head + lines + as_found, _ROWS)
