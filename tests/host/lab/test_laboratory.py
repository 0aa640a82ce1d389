"""The Laboratory holds the rules on roles, and nothing writes past it."""

import ast
import sys
from itertools import groupby
from traceback import walk_stack

import pytest

from gravibox.box.sync.status import BoxStatus
from gravibox.lab.actor import ROLES, Actor, Forbidden
from gravibox.lab.laboratory import Laboratory
from gravibox.lab.worklists import Job
from gravibox.settings import load_lab
from gravibox.store.findings import Report
from tests.support.lab import acting, save_item
from tests.support.micropython import REPO
from tests.support.records import make_chain

FLASK = {"id": "FL-100", "procedure": "contained", "nominal_ml": "100"}
JOB = Job(id="J", received="2026-01-01", instruments=("FL-100",))

# The least role for each action, from the manual's table of roles. Record 0 is approved.
ACTIONS = {
    "edit an instrument": ("operator", lambda x, ids: x.edit("instrument", "FL-100", None, "R")),
    "retire": ("operator", lambda x, ids: x.retire(["FL-100"])),
    "start a job": ("operator", lambda x, ids: x.start_job(JOB)),
    "link": ("operator", lambda x, ids: x.link(ids[1], ids[2], "R")),
    "unlink, to reissue": ("approver", lambda x, ids: x.unlink(ids[0], "R")),
    "approve": ("approver", lambda x, ids: x.review(ids[1], "approve", "R")),
    "void many": ("approver", lambda x, ids: x.review_each(ids, "void", "R")),
    "loosen": ("approver", lambda x, ids: x.edit("instrument", "FL-100", {"mpe_ml": "9"}, "R")),
    "amend": ("approver", lambda x, ids: x.amend(ids[1], {"serial": "7"}, "R")),
    "baseline": ("approver", lambda x, ids: x.set_baseline("FL-100", 0, [ids[1], ids[5]], "R")),
    "pool": ("approver", lambda x, ids: x.pool("FL-100", "0.002", 9)),
    "accept findings": ("approver", lambda x, ids: x.accept_findings(Report(), "R")),
    "edit a method": ("administrator", lambda x, ids: x.edit("method", None, {"name": "M"}, "R")),
    "confirm a box": ("administrator", lambda x, ids: x.confirm_boxes(["bench-1"], "R")),
    "acknowledge": ("approver", lambda x, ids: x.acknowledge(BoxStatus("b", forks=["f"]), "R")),
    "retire a box": ("administrator", lambda x, ids: x.retire_box(BoxStatus("b"), "R")),
    "add a token": ("administrator", lambda x, ids: x.add_token("LIMS", write=True)),
    "add a user": ("administrator", lambda x, ids: x.set_password("U", "ten characters")),
}


def state(store):
    files = {path.name: path.read_bytes() for path in store.data_dir.glob("*.*o*")}  # toml, json
    return store.events(), files


@pytest.mark.parametrize("action", ACTIONS)
def test_an_action_is_refused_below_its_role_and_changes_nothing(store, keep, action):
    least, act = ACTIONS[action]
    ids = keep(*make_chain(6))
    save_item(store.data_dir, "instrument", FLASK)
    acting(store).review(ids[0], "approve", "Checked")
    before = state(store)
    for role in ROLES[: ROLES.index(least)]:
        with pytest.raises(Forbidden, match=f"takes an {least}, and Operator 2 is an {role}"):
            act(Laboratory(store, Actor("Operator 2", role)), ids)
    assert state(store) == before
    act(Laboratory(store, Actor("Operator 2", least)), ids)


def test_an_edit_is_in_the_file_and_in_the_trail_under_the_actors_name(store):
    acting(store, " Operator  2 ").edit("instrument", None, FLASK, "New")
    (event,) = store.events()
    assert (event.action, event.subject, event.name) == ("add", "instrument FL-100", "Operator 2")
    assert load_lab(store.data_dir).instruments == [FLASK]


def writes(path):
    """The store's writing methods that a file calls. import-linter sees imports alone."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    names = {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}
    return {name for name in names if name.endswith(("append_event", "put_state", "store.add"))}


def test_only_the_intake_stores_records_and_no_way_in_writes_events():
    host = REPO / "host" / "gravibox"
    found = {path.relative_to(host): writes(path) for path in host.rglob("*.py")}
    writers = {path.parts[0] for path, calls in found.items() if calls}
    assert writers == {"lab", "store", "box"}  # sync keeps each box's status
    adding = [path for path, calls in found.items() if any(x.endswith("add") for x in calls)]
    assert [path.as_posix() for path in adding] == ["store/intake.py"]


def test_an_approval_enters_no_package_twice(visitor, keep, store):
    (record,) = keep(*make_chain(1))
    save_item(store.data_dir, "laboratory", {"name": "Example laboratory"})
    page, paths = visitor.get(f"/records/{record}"), set()

    def note_packages(frame, event, _):
        if event == "call" and frame.f_globals.get("__name__", "").startswith("gravibox."):
            callers = [each.f_globals.get("__name__", "") for each, _ in walk_stack(frame)]
            own = [name.split(".")[1] for name in callers[::-1] if name.startswith("gravibox.")]
            paths.add(tuple(package for package, _ in groupby(own)))

    sys.setprofile(note_packages)
    try:
        visitor.submit(page, reason="Checked", signer="Operator 2", action="approve")
    finally:
        sys.setprofile(None)
    assert store.summary(record).review == "approved"
    assert {("web", "lab", each) for each in ("crosscheck", "report", "store")} <= paths
    assert [path for path in paths if len(set(path)) < len(path)] == []
