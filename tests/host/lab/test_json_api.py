import shutil
from pathlib import Path

import pytest

from gravibox.settings import load_lab
from gravibox.web.access import Access
from gravibox.web.app import create_app
from tests.support.lab import by_people
from tests.support.page import pdf_pages
from tests.support.records import make_chain

FLASK = {"id": "FL/100", "procedure": "contained", "customer": "客户", "nominal_ml": "100"}


@pytest.fixture
def api(lab, store, data):
    client = create_app(store, Access(always_login=True)).test_client()
    writer = lab("tokens", "add", "LIMS", "--write").out.strip()

    def call(path, body=None, token=writer):
        url = path if path.startswith("/api") else f"/api/v1/{path}"
        method = "GET" if body is None else "POST"
        return client.open(
            url, method=method, json=body, headers={"Authorization": f"Bearer {token}"}
        )

    return call


def test_a_token_is_needed_and_has_only_its_right(api, lab, data, visitor):
    reader = lab("tokens", "add", "Viewer").out.strip()
    assert reader not in (data / "tokens.json").read_text()
    assert (data / "tokens.json").stat().st_mode & 0o077 == 0
    assert visitor.client.get("/api/v1/records").status_code == 401
    assert api("records", token="wrong").status_code == 401
    assert api("records", token=reader).status_code == 200
    assert api("instruments", [FLASK], token=reader).status_code == 403
    lab("tokens", "remove", "Viewer")
    assert api("records", token=reader).status_code == 401


def test_a_token_of_format_1_works(api, data):
    shutil.copy(
        Path(__file__).parents[2] / "fixtures" / "tokens-format-1.json", data / "tokens.json"
    )
    assert api("jobs", token="sample").status_code == 200


def test_a_lims_lists_instruments_and_starts_a_job_once(api, store):
    pipette = {"id": "P", "procedure": "pipette", "nominal_ml": "1", "points_ml": ["1", "0.2"]}
    for outcome in ("added", "unchanged"):
        assert api("instruments", [FLASK, pipette]).json[outcome] == ["FL/100", "P"]
        job = api("jobs", {"customer": "客户", "received": "2026-01-01"}).json
        assert (job["id"], job["counts"]["waiting"]) == ("J-2026-001", 1)
    assert api("instruments/FL/100").json == FLASK and api("instruments/P").json == pipette
    assert api("jobs").json["total"] == 1
    assert [(x.action, x.name) for x in by_people(store)[1:]] == [
        ("import", "LIMS"),
        ("add", "LIMS"),
    ]


@pytest.mark.parametrize(
    "path, body, status, cause",
    [
        ("instruments", [FLASK, {"id": "X", "procedure": "pipette"}], 400, "needs nominal_ml"),
        ("instruments", [FLASK | {"nominal_ml": 0.1}], 400, "0.nominal_ml"),
        ("instruments", [FLASK | {"limit": "iso"}], 400, "Unknown limit"),
        ("instruments", [FLASK | {"serail": "1"}], 400, "did you mean serial"),
        ("jobs", {"received": "2026-01-01", "instruments": ["X"]}, 400, "no instrument 'X'"),
        ("records?instrumnt=X", None, 400, "did you mean instrument"),
        ("records?limit=-1", None, 400, "whole numbers"),
        ("records/none", None, 404, "no record"),
        ("nothing", None, 404, "not found"),
    ],
)
def test_a_refusal_is_json_and_changes_nothing(api, data, path, body, status, cause):
    answer = api(path, body)
    assert answer.status_code == status and cause in answer.json["error"]
    assert not load_lab(data).instruments


def test_records_come_in_pages_and_only_an_approved_one_has_a_certificate(api, keep, lab):
    ids, seen, page = keep(*make_chain(5)), [], "records?limit=2&procedure=contained"
    while page:
        answer = api(page).json
        seen, page = seen + [[each["id"] for each in answer["items"]]], answer["next"]
    assert seen == [[ids[4], ids[3]], [ids[2], ids[1]], [ids[0]]]
    assert api(f"certificates/{ids[0]}.pdf").status_code == 409
    lab("review", ids[0], "approve", "--name", "Operator 2", "--reason", "Checked")
    assert api(f"records/{ids[0]}").json["review"] == "approved"
    (listed,) = api("certificates").json["items"]
    assert "Approved by Operator 2" in " ".join(pdf_pages(api(listed["pdf"]).data))
