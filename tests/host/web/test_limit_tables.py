"""The form for the laboratory's own limit tables."""

import pytest

from gravibox.settings import load_lab
from tests.support.lab import save_item

WHO = {"signer": "Operator 1", "reason": "From the data sheet"}
ROWS = {"point.1": "1 mL", "mpe.1": "±8 µL; 0.9 %", "random.1": "0.15 %"}
ROWS |= {"point.3": "100 µL", "lower.3": "−3 %", "upper.3": "2 %"}
SAVED = [
    {"point_ml": "1", "mpe_ml": "0.008", "mpe_pct": "0.9", "random_pct": "0.15"},
    {"point_ml": "0.1", "lower_pct": "-3", "upper_pct": "2"},
]


@pytest.fixture
def form(visitor):
    """Enter the table, and give a function that opens its form again."""
    visitor.submit(visitor.get("/laboratory/limit"), name="<b>Model A", **ROWS, **WHO)
    return lambda: visitor.get("/laboratory/limit", item="<b>Model A")


def rows(data_dir):
    return load_lab(data_dir).limits[0]["rows"]


def test_a_table_is_entered_once_and_chosen_for_an_instrument(visitor, form, tmp_path):
    assert rows(tmp_path) == SAVED
    (listed,) = visitor.get("/laboratory").rows("Limit tables")
    assert "<b>Model A" in listed and "Test volume 100 µL; Lowest error -3 %" in listed
    new = visitor.get("/laboratory/instrument", procedure="pipette")
    assert "<b>Model A" in new.form("limit").inputs["limit"].value_options
    assert visitor.submit(new, id="P1", nominal_ml="1", limit="<b>Model A", **WHO).status == 200
    for change in ({"action": "remove"}, {"name": "Model B"}):
        assert "P1 uses this table" in visitor.submit(form(), **WHO, **change).text


def test_changes_are_audited_and_an_untouched_form_changes_nothing(visitor, form, store, tmp_path):
    visitor.submit(form(), **WHO)
    assert [event.action for event in store.events()] == ["add"]
    visitor.submit(form(), **WHO, **{"delete.1": "on", "upper.2": "2.5 %"})
    assert rows(tmp_path) == [SAVED[1] | {"upper_pct": "2.5"}]
    assert "Highest error 2.5 %" in visitor.get("/audit").text
    visitor.submit(form(), **WHO, action="remove")
    assert load_lab(tmp_path).limits == [] and store.events()[-1].action == "remove"


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"mpe.5": "8"}, "write 8 with its unit"),
        ({"mpe.5": "8 g"}, "“Error ±”"),
        ({"mpe.5": "0,8 %"}, "“Error ±”"),
        ({"mpe.5": "1 %; 2 %"}, "two figures"),
        ({"nominal.5": "5 %", "mpe.5": "1 %"}, "“Nominal volume”"),
        ({"channels.5": "eight", "mpe.5": "1 %"}, "“Channels”"),
        ({"point.5": "500 µL"}, "sets no limit"),
        ({"lower.5": "-1 %"}, "“Highest error”"),
        ({"lower.5": "1 %", "upper.5": "1 %"}, "“Lowest error”"),
    ],
)
def test_a_refusal_is_in_words_and_keeps_what_was_typed(visitor, form, tmp_path, typed, cause):
    page = visitor.submit(form(), **WHO, **typed, source="Sheet 7")
    (refusal,) = page.html.xpath("//*[@role='alert']/text()")
    assert cause in refusal and "row 3" in refusal.lower() and "_" not in refusal
    fields = page.form("source").fields
    assert {key: fields[key.replace("5", "3")] for key in typed} == typed
    assert fields["source"] == "Sheet 7" and rows(tmp_path) == SAVED


def test_more_rows_keeps_the_form_and_notices_another_persons_change(visitor, form, tmp_path):
    page = form()
    save_item(tmp_path, "limit", {"name": "<b>Model A", "rows": SAVED[:1]})
    page = visitor.submit(page, **WHO, action="more", **{"mpe.6": "1 %"})
    assert len(page.rows("Rows")) == 7 and page.form("name").fields["mpe.3"] == "1 %"
    assert "someone changed" in visitor.submit(page, **WHO).text.lower()
    assert rows(tmp_path) == SAVED[:1]


def test_an_instruments_own_lower_limit_is_refused_in_words(visitor):
    new = visitor.get("/laboratory/instrument", procedure="pipette")
    page = visitor.submit(new, id="P1", nominal_ml="1", lower_pct="1", upper_pct="1", **WHO)
    assert page.status == 400 and "“Lowest error (%)”" in page.text and "lower_pct" not in page.text
