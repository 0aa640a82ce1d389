import json

import pytest

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.store import Query, review
from tests.store.samples import abandoned, chain, one, record_id, wrong_result
from tests.support.lab import acting

ID = record_id(1)


def take(store, *actions, reason="A reason"):
    for action in actions:
        acting(store).review(ID, action, reason)
    return review.state(store, ID)


@pytest.mark.parametrize(
    ("steps", "state", "revision", "allowed"),
    [
        ("", "unreviewed", 0, ["review", "approve", "void"]),
        ("review review", "reviewed", 0, ["review", "approve", "void"]),
        ("review approve", "approved", 1, ["void", "reissue"]),
        ("approve reissue", "approved", 2, ["void", "reissue"]),
        ("approve void", "void", 1, ["reissue", "unvoid"]),
        ("approve void reissue", "approved", 2, ["void", "reissue"]),
        ("void", "void", 0, ["unvoid"]),
        ("void unvoid", "unreviewed", 0, ["review", "approve", "void"]),
        ("approve void unvoid approve", "approved", 2, ["void", "reissue"]),
    ],
)
def test_transitions(store, steps, state, revision, allowed):
    store.add(*chain()[0])
    standing = take(store, *steps.split())
    store.append_event("certificate", ID, "Operator 1")
    assert (standing.state, standing.revision) == (state, revision)
    assert bool(standing.approval) == (state == "approved")
    assert review.allowed(store.get(ID), standing) == allowed
    for action in set(review.ACTIONS) - set(allowed):
        with pytest.raises(CheckFailed, match=f"cannot {action.replace('unvoid', 'restore')}"):
            take(store, action, reason="Another reason")
    assert review.state(store, ID).history == standing.history
    assert store.search(Query(review=state)).total == 1


@pytest.mark.parametrize(("edit", "cause"), [(wrong_result, "disagree"), (abandoned, "abandoned")])
def test_a_flagged_or_incomplete_record_is_never_approved(store, edit, cause):
    store.add(*one(edit=edit))
    with pytest.raises(CheckFailed, match=cause):
        take(store, "review", "approve")
    with pytest.raises(CheckFailed, match="never been approved"):
        take(store, "void", "reissue")
    assert review.state(store, ID).state == "void"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((ID, "approve", " \u200b", "Why"), "name is required"),
        ((ID, "void", "Operator 1", "\n"), "reason is required"),
        ((ID, "void", "Operator \x1b[2J", "Why"), "control character"),
        ((ID, "void", "Operator 1", "x" * 1001), "longer than 1000"),
        ((ID, "delete", "Operator 1", "Why"), "unknown action"),
        (("bench-9", "void", "Operator 1", "Why"), "no record 'bench-9'"),
    ],
)
def test_bad_input_leaves_no_event(folder, arguments, cause):
    record, action, name, reason = arguments
    with folder.fill(chain()[:1]).open() as store:
        with pytest.raises(BadInput, match=cause):
            acting(store, name).review(record, action, reason)
        assert store.events() == []


def test_the_command(folder, gravibox):
    options = folder.fill(chain()[:1]).options
    signed = ["--name", "[bold]Оператор", "--reason", "Fine", *options]
    assert gravibox("review", ID, *signed).status == 2
    approved = gravibox("review", ID, "approve", *signed)
    assert f"{ID} is approved, revision 1" in approved.out
    assert "[bold]Оператор" in approved.out
    again = gravibox("review", ID, "approve", *signed)
    assert (again.status, again.err) == (
        1,
        f"gravibox: cannot approve {ID}: it is already approved\n",
    )
    assert json.loads(gravibox("review", ID, "--json", *options).out)["state"] == "approved"
    (event,) = json.loads(gravibox("review", "--json", *options).out)
    assert "the customer" in event["details"].pop("lacking")
    assert event["details"] == {"record_sha256": chain()[0][0].seal["sha256"], "number": f"{ID}/1"}
