import json

import pytest

from gravibox.lab.accounts import Accounts
from tests.support.lab import save_item
from tests.support.page import wrong_result
from tests.support.records import content, make_chain, make_record

SIGNED = "--name", "Operator 2", "--reason", "Checked"
LATER = "2026-01-03T00:00:00Z"
TYPED = {"signer": "Operator 2", "reason": "Checked"}


def steps(store):
    return [(x.action, x.subject) for x in store.events() if x.action in ("approve", "reissue")]


def test_each_record_gets_its_event_and_a_refused_one_is_named(lab, keep, store):
    first, flagged, last = keep(
        make_record(), make_record(seq=2, edit=wrong_result), make_record(seq=3)
    )
    outcome = lab("review", first, flagged, last, first, "approve", *SIGNED, "--json")
    assert outcome.status == 1 and flagged in outcome.err and first not in outcome.err
    assert [each.get("state") for each in json.loads(outcome.out)] == ["approved", None, "approved"]
    assert steps(store) == [("approve", first), ("approve", last)]


def test_a_misspelt_step_is_not_taken_for_an_id(lab, keep):
    outcome = lab("review", *keep(*make_chain(2)), "aprove")
    assert outcome.status == 2 and "'aprove'" in outcome.err


def test_the_table_leaves_a_failure_unticked_and_a_double_click_approves_once(visitor, keep, store):
    good, failed = keep(make_record(), make_record(seq=2, bias=0.01, utc=LATER))
    page = visitor.get("/review")
    assert [value for key, value in page.form("record").form_values() if key == "record"] == [good]
    for _ in range(2):
        assert "Approved 1 of 1" in visitor.submit(page, **TYPED).text
    assert steps(store) == [("approve", good)]
    refused = visitor.submit(page, signer="Operator 3", reason="Also", record=[good, failed])
    assert "Approved 1 of 2" in refused.text and f"on {good} after this form" in refused.text


def test_a_repeated_reissue_issues_once(visitor, lab, keep, store):
    (record,) = keep(make_record())
    lab("review", record, "approve", *SIGNED)
    page = visitor.get(f"/records/{record}")
    for _ in range(2):
        assert visitor.submit(page, **TYPED, action="reissue", remarks="One").status == 200
    for remarks in ("Two", "Two", "Three"):
        assert lab("review", record, "reissue", *SIGNED, "--remarks", remarks).status == 0
    assert [action for action, _ in steps(store)] == ["approve"] + ["reissue"] * 3


def test_a_form_from_before_a_void_does_not_reissue(visitor, lab, keep, store):
    (record,) = keep(make_record())
    lab("review", record, "approve", *SIGNED)
    page = visitor.get(f"/records/{record}")
    lab("review", record, "void", "--name", "Operator 3", "--reason", "Wrong flask")
    assert "Operator 3 took the step" in visitor.submit(page, **TYPED, action="reissue").text
    assert store.summary(record).review == "void"


@pytest.mark.parametrize("operator", ["Operator 2", "operator  2", "Operator 1, Operator 2"])
def test_nobody_approves_their_own_work_once_the_rule_is_set(lab, keep, data, operator):
    def by(lines):
        content(lines, "setup")["operator"] = operator

    first, second = keep(make_record(edit=by), make_record(seq=2, edit=by))
    assert lab("review", first, "approve", *SIGNED).status == 0
    save_item(data, "certificates", {"second_person": True})
    refused = lab("review", second, "approve", *SIGNED)
    assert refused.status == 1 and "second_person" in refused.err
    assert lab("review", second, "approve", "--name", "Operator 3", "--reason", "x").status == 0


def test_the_command_refuses_the_name_of_an_operator(lab, keep, data):
    Accounts(data).set_password("Operator 2", "ten characters", "operator")
    assert "takes an approver" in lab("review", *keep(make_record()), "approve", *SIGNED).err


def test_one_flask_meets_no_jobs_and_no_batches(visitor, keep):
    keep(make_record())
    for url in ("/", "/instruments", "/status"):
        links = " ".join(visitor.get(url).html.xpath("//a/@href"))
        assert "/job" not in links and "/review" not in links
