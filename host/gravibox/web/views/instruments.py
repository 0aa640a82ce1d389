"""Instruments: their list, and each one's history, control chart and pooled repeatability."""

from collections import Counter

from flask import Blueprint, abort, g, render_template, request, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.lab.due import interval_months
from gravibox.lab.histories import history_of, tolerance
from gravibox.lab.register.recorded import best
from gravibox.report import charts, control, formats
from gravibox.report.history import History
from gravibox.report.procedures import title_of
from gravibox.settings.lab import ListedInstrument, of_customer
from gravibox.store.model import PURPOSES, Query, Summary
from gravibox.store.review import as_left
from gravibox.web.site import Paging, acting, chosen, lab_settings, listed, site, svg
from gravibox.web.submitting import form_page, go_to, noting_refusal, reason

blueprint = Blueprint("instruments", __name__)

_CHARTED = 200
_READ = 10  # records, to find one that is not void


def _history() -> tuple[str, History]:
    # An id is the user's text and may hold slashes or dots, so it is not part of the path.
    name = request.args.get("id") or abort(404, "No instrument was named.")
    return name, history_of(site().store, name)


@blueprint.get("/instruments")
def index() -> str:
    lab, paging = lab_settings(), Paging(25)
    words, customer = request.args.get("text", "").casefold().split(), request.args.get("customer")
    unlisted = listed().unlisted(site().store.distinct("instrument"))
    items = [] if request.args.get("unlisted") else [*lab.instruments]
    items += [ListedInstrument(id=name) for name in unlisted]
    items = of_customer(items, customer or "")
    items = [each for each in items if _matches(each, words)] if words else items
    items.sort(key=lambda each: each["id"].casefold())
    names = ((lab.full_name(each), each) for each in paging.cut(items))
    rows = [(name, item, *_latest(name)) for name, item in names]
    shown = {"rows": rows, "total": len(items), "paging": paging, "unlisted": len(unlisted)}
    return render_template("instruments.html", customers=lab.all_customers.values(), **shown)


@blueprint.app_template_global()
def adding_address(name: str) -> str:
    """The form that lists an instrument with the settings from one of its records."""
    found = listed().records(site().store, name, most=_READ)
    return url_for("settings.edit", section="instrument", record=best(found).id if found else None)


@blueprint.get("/customers")
def customers() -> str:
    lab = lab_settings()
    counts = Counter(
        x.get("customer", "").casefold() for x in lab.instruments if "retired" not in x
    )
    rows = [(each, counts[folded]) for folded, each in lab.all_customers.items()]
    return render_template("customers.html", rows=rows, models=lab.models, paging=Paging())


def _latest(name: str) -> tuple[int, Summary | None, Summary | None]:
    """The number of an instrument's records, its latest calibration, and its latest check since."""
    store = site().store
    found, checks = (
        listed().records(store, name, Query(purpose=each, void=False), _READ) for each in PURPOSES
    )
    found.sort(key=lambda each: (each.place[0], each.received_utc), reverse=True)
    tied = found[1:] and found[0].utc == found[1].utc
    latest = as_left(store, found[0]) if tied else next(iter(found), None)
    latest = found[0] if latest and latest.review == "void" else latest
    since = (each for each in checks if not latest or each.place > latest.place)
    return listed().count(store, name), latest, next(since, None)


def _matches(item: ListedInstrument, words: list[str]) -> bool:
    keys = ("id", "description", "serial", "customer", "room")
    text = " ".join(str(item.get(key, "")) for key in keys).casefold()
    return all(word in text for word in words)


@blueprint.route("/instrument", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    if len(same := lab_settings().named(name := request.args.get("id", ""))) > 1 and all(
        "customer" in each for each in same
    ):
        return go_to(".index", text=name)
    name, history = _history()
    item = listed().instrument(key := listed().key_named(name))
    name = lab_settings().full_name(item) if item else name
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
        doubt=listed().doubt(site().store, key),
        months=item and interval_months(lab_settings(), item),
        former=listed().ids(key)[1:] if key else (),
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
        acting().pool(name, *pooled)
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
        tolerance=tolerance(site().store, track, history.small),
    )
    return svg(chart)
