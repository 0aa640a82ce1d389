"""The JSON API does what its published description says."""

import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from gravibox.records.keys import Keyring
from gravibox.records.model import VERDICTS
from gravibox.store.model import REVIEW_STATES
from gravicore.setup import PROCEDURES
from tests.support.office import FAILING_G, LAB_1, day, flask


@pytest.fixture
def api(office):
    office.register(flask(due=day(5)), flask("P2"), options=["--received", day(3), "--job", "J"])
    office.step(office.measure("P2", FAILING_G), "void")
    Keyring(office.place.data).create("bench-1")
    office.retype("[certificates]", '[[equipment]]\nid = "B1"\nkind = "balance"\n[certificates]')
    tokens = {
        x: office.do("tokens", "add", x, *["--write"] * (x == "write")).strip()
        for x in ("read", "write")
    }
    with office.page() as visitor:

        def call(path, body=None, token="read"):
            headers, method = (
                {"Authorization": f"Bearer {tokens[token]}"},
                "POST" if body else "GET",
            )
            return visitor.client.open(f"/api/v1{path}", method=method, json=body, headers=headers)

        call.record, call.app = office.certified(), visitor.client.application
        yield call


def test_every_route_is_described_and_answers_as_described(api):
    validate(description := api("/openapi.json").json)
    described = {(path, method) for path, own in description["paths"].items() for method in own}
    routes = {
        (re.sub(r"<(?:[^<>]*:)?(\w+)>", r"{\1}", rule.rule.removeprefix("/api/v1")), method.lower())
        for rule in api.app.url_map.iter_rules()
        for method in rule.methods & {"GET", "POST"}
        if rule.rule.startswith("/api/")
    }
    assert routes == described
    bodies = {
        "/instruments": [{"id": "P1", "serial": "7"}],
        "/jobs": {"customer": LAB_1, "received": day(3)},
    }

    def errors(value, content):
        schema = content.get("schema", {}) | {"components": description["components"]}
        return [each.message for each in Draft202012Validator(schema).iter_errors(value)]

    for path, method in described:
        operation = description["paths"][path][method]
        address = path.format(
            name="J" if "jobs" in path else "P1", record_id=api.record, kind="xml"
        )
        answer = api(address, body := bodies[path] if method == "post" else None, "write")
        content = operation["responses"]["200"]["content"][answer.mimetype]
        assert answer.status_code == 200 and not errors(answer.json, content)
        if body:
            assert not errors(body, operation["requestBody"]["content"]["application/json"])
        if answer.is_json and "total" in answer.json:
            assert answer.json["items"] and errors(answer.json | {"items": [{}]}, content)
        assert api(address + "?colour=red", body, "write").status_code == 400
    choices = {
        x: set(own["schema"].get("enum", ()))
        for x, own in description["components"]["parameters"].items()
    }
    assert [choices[x] for x in ("procedure", "verdict", "review")] == [
        *map(set, (PROCEDURES, VERDICTS, REVIEW_STATES))
    ]


def test_a_filter_is_applied_or_refused(api):
    totals = {
        "/jobs?closed=True": 0, "/jobs?closed=FALSE": 1, "/records?agree=False": 0,
        "/records?review=void": 1, "/records?verdict=Fail": 1, "/records?customer=City": 0,
        f"/certificates?customer={LAB_1}": 1, "/certificates?text=CAL-001": 1,
    }  # fmt: skip
    assert {address: api(address).json["total"] for address in totals} == totals
    refused = "/jobs?closed=maybe", "/certificates?review=void", "/records?verdict=failed"
    refused += "/records?customer=", "/records?box=a&box=b", "/due?before=soon"
    assert {api(address).status_code for address in refused} == {400}


def test_a_token_that_only_reads_marks_nothing_as_issued(api):
    for token, state in (("read", "approved"), ("write", "issued")):
        assert api(f"/certificates/{api.record}.xml", token=token).status_code == 200
        assert api("/jobs/J").json["instruments"][0]["state"] == state
