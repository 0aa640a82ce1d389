"""Behind a login, only an approver changes what decides a verdict."""

import io

import pytest

from tests.support.office import FAILING_G, LAB_1, flask

JUDGING = [{"mpe_ml": "0.5"}, {"pooled_sd_ml": "0.001", "pooled_dof": "9"}, {"nominal_ml": "100.3"}]


@pytest.fixture
def office(office):
    office.register(flask())
    for role in ("operator", "approver"):
        office.add_user(role, role)
    return office


@pytest.mark.parametrize("change", JUDGING)
def test_a_form(office, change):
    for user, status in (("operator", 403), ("approver", 200)):
        with office.page(user) as visitor:
            form = visitor.get("/laboratory/instrument", item="P1")
            assert visitor.submit(form, serial=user, reason="Read off").status == 200
            assert visitor.submit(form, **change, reason="Looser").status == status
        assert all(
            (office.listed(key) == value) == (status == 200) for key, value in change.items()
        )


def test_an_imported_list(office):
    content = office.list_file(flask().replace("0.1", "0.5")).read_bytes()
    with office.page("operator") as visitor:
        preview = visitor.submit(
            visitor.get("/instruments/import"), file=(io.BytesIO(content), "a.csv")
        )
        assert "takes an approver" in visitor.submit(preview, received="").text
    assert office.listed("mpe_ml") == "0.1"


def test_a_token(office):
    tokens = [office.do("tokens", "add", x, f"--{x}").strip() for x in ("write", "approver")]
    with office.page(login=True) as visitor:
        for token, status, limit in zip(tokens, (403, 200), ("0.1", "0.5"), strict=True):
            sent = {
                "json": [{"id": "P1", "mpe_ml": "0.5"}],
                "headers": {"Authorization": f"Bearer {token}"},
            }
            assert visitor.client.post("/api/v1/instruments", **sent).status_code == status
            assert office.listed("mpe_ml") == limit


def test_listing_it_anew_is_no_way_round(office):
    new = {"id": "P1", "customer": LAB_1, "nominal_ml": "100", "reason": "New"}
    with office.page("operator") as visitor:
        form = visitor.get("/laboratory/instrument", item="P1")
        assert visitor.submit(form, reason="Gone", action="remove").status == 403
        assert visitor.submit(form, id="Old", reason="Renamed").status == 200
        empty = visitor.get("/laboratory/instrument", procedure="contained")
        assert visitor.submit(empty, **new, limit="iso1042-b").status == 403
        assert visitor.submit(empty, **new | {"id": "P2"}, mpe_ml="0.5").status == 403
        assert visitor.submit(empty, **new | {"id": "P2"}, limit="iso1042-a").status == 200
        swap = visitor.get("/laboratory/instrument", item="P2")
        assert visitor.submit(swap, id="P1", reason="Renamed").status == 403
        customer = visitor.get("/laboratory/customer", item=LAB_1)
        assert visitor.submit(customer, name="Pathology", reason="Renamed").status == 200


def test_the_review_table_says_when_the_limits_were_others(office):
    office.certified(days_ago=5)
    loose = office.measure(net_g=FAILING_G, options=["--set", "mpe_ml=0.5"])
    with office.page("approver") as visitor:
        table = visitor.get("/review")
        assert (
            "other limits than the listed ones" in table.text
            and "0.5 mL here, 0.1 mL there" in table.text
        )
        assert not table.html.xpath("//input[@checked]")
        office.do("instruments", "edit", "P1", "mpe_ml=0.50")
        text = visitor.get("/review").text
    assert "than the listed ones" not in text and "than its last record's" in text
    assert "than its last record's" in office.do("review", loose)


def test_so_it_does_of_a_setting_that_moves_the_result_and_of_results_seen_before(office):
    path = office.readings()
    office.step(office.json(*office.importing(path, days_ago=9))[0]["id"], "approve")
    (again,) = office.json(*office.importing(path))
    assert "has the very results of" in office.do("review", again["id"])
    moved = office.measure(options=["--set", "reference_temp_c=15"])
    assert "other settings than the listed ones: reference" in office.do("review", moved)
