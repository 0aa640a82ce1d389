"""An instrument's results over time, a test point at a time."""

from dataclasses import dataclass, field
from decimal import Decimal

from pydantic import TypeAdapter

from gravibox.common.errors import BadInput
from gravibox.records.whole import FAILING
from gravibox.report import control, formats
from gravibox.report.summaries import is_small
from gravibox.store import Store
from gravibox.store.model import CALIBRATION, CHECK, Point, Summary
from gravicore import stats

BASELINE_FORMAT = 1
# Routine checks have charts and baselines of their own: with fewer repeats, their means scatter
# more than those of calibrations.
BASELINE_KINDS = {CALIBRATION: "baseline", CHECK: "check-baseline"}

Place = tuple[str, str]  # a record's time and id: its place in the history
_BOUNDS = TypeAdapter(tuple[Place, Place])


@dataclass(frozen=True)
class Entry:
    summary: Summary
    point: Point
    value: float  # in the unit shown

    @property
    def place(self) -> Place:
        return self.summary.place


@dataclass
class Track:
    """The results at one test point, oldest first."""

    label: str
    key: str  # of the estimate
    purpose: str
    chosen: bool = False  # whether someone chose the baseline
    entries: list[Entry] = field(default_factory=list)
    baseline: range = range(0)
    limits: control.Limits | None = None
    signals: list[str | None] = field(default_factory=list)

    def judge(self, chosen: tuple[Place, Place] | None) -> None:
        self.chosen = chosen is not None
        if chosen:
            places = [entry.place for entry in self.entries]
            start, stop = sum(p < chosen[0] for p in places), sum(p <= chosen[1] for p in places)
            self.baseline = range(start, stop)
        else:
            self.baseline = range(min(len(self.entries), control.ADVISED_BASELINE))
        values = [entry.value for entry in self.entries]
        # A failed check would widen the very limits that should catch it.
        failing = FAILING if self.purpose == CHECK else ()
        sound = [at for at in self.baseline if self.entries[at].point.verdict not in failing]
        self.limits = control.limits([values[at] for at in sound])
        self.signals = control.signals(values, self.limits)

    @property
    def trend(self) -> str | None:
        return control.trend([entry.value for entry in self.entries])

    def change(self, small: bool) -> str | None:
        """The latest result less the one before it, with that one's date."""
        if not self.entries[1:]:
            return None
        before, last = self.entries[-2:]
        difference = Decimal(last.point.value or 0) - Decimal(before.point.value or 0)
        shown = formats.estimate(self.key, f"{difference:f}", last.point.U, small)
        size = f"{'+' * (difference > 0)}{shown.value} {shown.unit}"
        return f"{size} since {before.place[0][:10]}"

    @property
    def ends(self) -> list[str]:
        """The ids of the baseline's first and last record."""
        span = self.baseline or range(len(self.entries))
        return [self.entries[index].summary.id for index in (span[0], span[-1])]

    def choices(self, count: int) -> list[tuple[str, str]]:
        """(id, caption) of the latest results, for picking a baseline."""
        places = [entry.place for entry in self.entries[-count:]]
        return [(name, f"{formats.time(utc)}, {name}") for utc, name in places]

    def lines(self, small: bool) -> list[tuple[str, str]]:
        """The chart's lines in figures, to two digits of the baseline's standard deviation."""
        if self.limits is None:
            return []
        mean, sd, unit = self.limits.mean, self.limits.sd, formats.unit(self.key, small)
        spread = formats.significant(sd, 2)
        places = len(spread.partition(".")[2])

        def band(width: int) -> str:
            return f"{mean - width * sd:.{places}f} to {mean + width * sd:.{places}f} {unit}"

        return [
            (f"Mean of {self.limits.count} results", f"{mean:.{places}f} {unit}"),
            ("Standard deviation s", f"{spread} {unit}"),
            ("Warning limits, ±2 s", band(2)),
            ("Control limits, ±3 s", band(3)),
        ]


@dataclass(frozen=True)
class History:
    records: list[Summary]  # all of them, newest first
    left_out: dict[str, str]  # record id -> why it is not charted
    tracks: list[Track]
    small: bool  # whether volumes are shown in µL

    @property
    def newest(self) -> Summary | None:
        """The latest record that is charted."""
        return next((each for each in self.records if each.id not in self.left_out), None)

    def pooled(self) -> tuple[str, int] | None:
        """The pooled standard deviation in mL, and its degrees of freedom.

        A box applies one figure at every test point, so this is the largest of theirs.
        """
        pools = []
        for track in (each for each in self.tracks if each.purpose == CALIBRATION):
            points = [entry.point for entry in track.entries if track.key == "volume_ml"]
            if series := [(p.sd, p.n - 1) for p in points if p.sd and p.n and p.n > 1]:
                pools.append(stats.pool(series))
        sd_ml, dof = max(pools, key=lambda pool: float(pool[0]), default=("0", 0))
        return (formats.significant(sd_ml, 3), dof) if float(sd_ml) else None


def load_history(store: Store, records: list[Summary], key: str) -> History:
    """`key` is the instrument's lasting one, under which its baselines are kept."""
    records = sorted(records, key=lambda each: each.order_of_work, reverse=True)
    left_out = {each.id: why for each in records if (why := _unfit(each))}
    fit = [each for each in records if each.id not in left_out]
    if any(each.origin != "simulated" for each in fit):
        left_out |= {each.id: "simulated" for each in fit if each.origin == "simulated"}
    charted = [each for each in reversed(fit) if each.id not in left_out]
    small = bool(charted) and is_small(charted[-1])
    tracks: dict[tuple[object, ...], Track] = {}
    for summary in charted:
        for point in summary.points:
            if (value := formats.scaled(point.main, point.value, small)) is not None:
                label = formats.label(point.label) + ", routine checks" * (summary.purpose == CHECK)
                new = Track(label, point.main, summary.purpose)
                track = tracks.setdefault(_test_point(summary, point), new)
                track.entries.append(Entry(summary, point, float(value)))
    chosen = {x: _baseline(store, kind, key) for x, kind in BASELINE_KINDS.items()}
    for track in tracks.values():
        track.judge(chosen[track.purpose])
    return History(records, left_out, list(tracks.values()), small)


def _baseline(store: Store, kind: str, key: str) -> tuple[Place, Place] | None:
    stored = row.value if (row := store.table(kind).get(key)) else None
    if stored and stored.get("format") != BASELINE_FORMAT:
        raise BadInput("this instrument's baseline was saved by a newer gravibox")
    return _BOUNDS.validate_python((stored["first"], stored["last"])) if stored else None


def _unfit(summary: Summary) -> str | None:
    if summary.review in ("void", "in-doubt"):
        return summary.review.replace("-", " ")
    if not summary.agree:
        return "flagged"
    return None if summary.status == "complete" else summary.status


def _test_point(summary: Summary, point: Point) -> tuple[object, ...]:
    volume_ml = formats.number(point.volume_ml)
    where = (volume_ml, point.channel) if volume_ml is not None else point.label
    return summary.purpose, summary.procedure, point.main, point.phase, where
