"""Instruments: their list, and each one's history, control chart and pooled repeatability."""

from flask import Blueprint, abort, g, render_template, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.report import charts, control, formats
from gravibox.report.history import History, load_history
from gravibox.report.procedures import title_of
from gravibox.settings.lab import ListedInstrument
from gravibox.store.model import CALIBRATION, CHECK, Query, Summary
from gravibox.store.review import as_left
from gravibox.web.site import Paging, acting, chosen, lab_settings, site, svg
from gravibox.web.submitting import form_page, go_to, noting_refusal, reason

blueprint = Blueprint("instruments", __name__)

_CHARTED = 200
_CHECKS_READ = 10  # to find one that is not void


def _listed() -> dict[str, ListedInstrument]:
    return {each["id"]: each for each in lab_settings().instruments}


def _history() -> tuple[str, History]:
    # An id is the user's text and may hold slashes or dots, so it is not part of the path.
    name = request.args.get("id") or abort(404, "No instrument was named.")
    return name, load_history(site().store, name)


@blueprint.get("/instruments")
def index() -> str:
    store, listed, paging = site().store, _listed(), Paging(25)
    words = request.args.get("text", "").casefold().split()
    names = sorted({*listed, *store.distinct("instrument")} - {""}, key=str.casefold)
    names = [name for name in names if _matches(listed.get(name, {"id": name}), words)]
    rows = [(name, listed.get(name), *_latest(name)) for name in paging.cut(names)]
    return render_template("instruments.html", rows=rows, total=len(names), paging=paging)


def _latest(name: str) -> tuple[int, Summary | None, Summary | None]:
    """The number of an instrument's records, its latest calibration, and its latest check since."""
    store = site().store
    total, found = store.search(Query(instrument=name, purpose=CALIBRATION), limit=2)
    tied = total > 1 and found[0].utc == found[1].utc
    latest = as_left(store, found[0]) if tied else next(iter(found), None)
    count, checks = store.search(Query(instrument=name, purpose=CHECK), limit=_CHECKS_READ)
    since = (x for x in checks if x.review != "void" and (not latest or x.place > latest.place))
    return total + count, latest, next(since, None)


def _matches(item: ListedInstrument, words: list[str]) -> bool:
    keys = ("id", "description", "serial", "customer", "room")
    text = " ".join(str(item.get(key, "")) for key in keys).casefold()
    return all(word in text for word in words)


@blueprint.route("/instrument", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    name, history = _history()
    item = _listed().get(name)
    if item is None and not history.records:
        abort(404, f"There is no instrument {name}.")
    index = chosen("point", history.tracks) if history.tracks else 0
    if "point" not in request.args:  # show the latest result
        latest = (
            at for at, x in enumerate(history.tracks) if x.entries[-1].summary is history.newest
        )
        index = next(latest, 0)
    if request.method == "POST":
        g.actor.require("set-baseline")
        with noting_refusal():
            return go_to(".page", _act(name, history, index), id=name, point=index)
    track = history.tracks[index] if history.tracks else None
    results = zip(track.entries, track.signals, strict=True) if track else ()
    return form_page(
        "instrument.html",
        name=name,
        item=item,
        history=history,
        index=index,
        track=track,
        results={entry.summary.id: (entry.point, signal) for entry, signal in results},
        pooled=history.pooled(),
        paging=Paging(),
        control=control,
        title_of=title_of,
        charted=_CHARTED,
    )


def _act(name: str, history: History, index: int) -> str:
    """Carry out the form, and return what to tell the user."""
    form = request.form
    if form.get("action") == "baseline" and history.tracks:
        ends = [form.get("first", ""), form.get("last", "")]
        if acting().set_baseline(name, index, ends, reason(), form.get("was")):
            return "The control limits now come from the chosen baseline."
        return "The baseline is as you chose it."
    if form.get("action") == "pool" and (pooled := history.pooled()):
        if form.get("pooled") != f"{pooled[0]} {pooled[1]}":
            raise BadInput("the history has changed; check the new figure and send it again")
        acting().pool(lab_settings().find("instrument", name), *pooled)
        return "Saved. Each box gets the figure at its next sync."
    raise BadInput("that cannot be done for this instrument")


@blueprint.get("/instrument/control.svg")
def control_chart() -> ResponseReturnValue:
    history = _history()[1]
    track = history.tracks[chosen("point", history.tracks)]
    skipped = max(0, len(track.entries) - _CHARTED)
    entries = track.entries[skipped:]
    chart = charts.control_chart(
        dates=[entry.place[0][:10] for entry in entries],
        values=[entry.value for entry in entries],
        signals=track.signals[skipped:],
        limits=track.limits,
        baseline=range(max(0, track.baseline.start - skipped), track.baseline.stop - skipped),
        heading=formats.heading(formats.text(track.key), history.small),
    )
    return svg(chart)
