"""Instruments: their list, and each one's history, control chart and pooled repeatability."""

from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput
from gravibox.lab import lists
from gravibox.report import charts, control, formats
from gravibox.report.history import History, choose_baseline, load_history
from gravibox.settings.lab import ListedInstrument
from gravibox.store.model import Query, Summary
from gravibox.store.review import as_left, signature
from gravibox.web.site import Paging, chosen, lab, require, signer, site, svg

blueprint = Blueprint("instruments", __name__)

_CHARTED = 200


def _listed() -> dict[str, ListedInstrument]:
    return {each["id"]: each for each in lab().instruments}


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


def _latest(name: str) -> tuple[int, Summary | None]:
    """The number of an instrument's records, and the one that its state follows."""
    total, found = site().store.search(Query(instrument=name), limit=2)
    tied = total > 1 and found[0].utc == found[1].utc
    return total, as_left(site().store, found[0]) if tied else next(iter(found), None)


def _matches(item: ListedInstrument, words: list[str]) -> bool:
    keys = ("id", "description", "serial", "customer")
    text = " ".join(str(item.get(key, "")) for key in keys).casefold()
    return all(word in text for word in words)


@blueprint.route("/instrument", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    (name, history), error = _history(), None
    item = _listed().get(name)
    if item is None and not history.records:
        abort(404, f"There is no instrument {name}.")
    index = chosen("point", history.tracks) if history.tracks else 0
    if request.method == "POST":
        require("approver")
        try:
            flash(_act(name, history, index))
            return redirect(url_for(".page", id=name, point=index), 303)
        except BadInput as refusal:
            error = refusal
    track = history.tracks[index] if history.tracks else None
    results = zip(track.entries, track.signals, strict=True) if track else ()
    html = render_template(
        "instrument.html",
        error=error,
        name=name,
        item=item,
        history=history,
        index=index,
        track=track,
        results={entry.summary.id: (entry.point, signal) for entry, signal in results},
        pooled=history.pooled(),
        paging=Paging(),
        control=control,
        charted=_CHARTED,
    )
    return html, 400 if error else 200


def _act(name: str, history: History, index: int) -> str:
    store, form = site().store, request.form
    if form.get("action") == "baseline" and history.tracks:
        who, reason = signature(signer(), form.get("reason", ""))
        first, last = form.get("first", ""), form.get("last", "")
        with store.exclusive():
            now = load_history(store, name).tracks[index]
            if now.ends == [first, last] and history.chosen:
                return "The baseline is as you chose it."
            if form.get("was", " ".join(now.ends)) != " ".join(now.ends):
                raise BadInput("the baseline changed while this form was open; check it again")
            choose_baseline(store, name, history.tracks[index], first, last)
            changes = lists.changes({}, {"first_record": first, "last_record": last})
            store.append_event(
                "set-baseline", f"instrument {name}", who, reason, {"changes": changes}
            )
        return "The control limits now come from the chosen baseline."
    if form.get("action") == "pool" and (pooled := history.pooled()):
        if form.get("pooled") != f"{pooled[0]} {pooled[1]}":
            raise BadInput("the history has changed; check the new figure and send it again")
        lab().find("instrument", name)
        values = {"pooled_sd_ml": pooled[0], "pooled_dof": str(pooled[1])}
        reason = "Pooled from the instrument's history"
        lists.apply(store, site().data_dir, "instrument", name, values, signer(), reason)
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
