import importlib.util
from pathlib import Path

import pytest
from lxml import etree

from gravibox.records.parse import parse_record
from tests.support.needs import need
from tests.support.records import make_record
from tests.support.truth import CASES

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
UNITS = {
    r"\milli\litre": ("volume_ml", 1),
    r"\micro\litre": ("volume_ml", 1000),
    r"\kilogram\metre\tothe{-3}": ("density_kg_m3", 1),
    r"\one": ("impurity_factor", 1),
    r"\percent": ("error_pct", 1),
}


@pytest.fixture(scope="module")
def schema():
    package = need(importlib.util.find_spec("dcclib"), "dcclib")
    path = Path(package.origin).parent / "validation" / "schema" / "dcc" / "v3.3.0.xsd"
    return etree.XMLSchema(etree.parse(path, etree.XMLParser(no_network=True)))


def find(element, path):
    return element.xpath(path, namespaces=NAMESPACES)


@pytest.mark.parametrize("case", CASES)
def test_every_procedure_validates_and_holds_its_estimates(office, schema, case):
    procedure, instrument = CASES[case]
    raw = make_record(procedure, instrument=instrument)
    document = office.receive(raw).dcc()
    schema.assertValid(document)
    for group, result in zip(parse_record(raw).groups, find(document, "//dcc:result"), strict=True):
        reals = find(result, ".//si:real[.//si:expandedMU]")
        assert len(reals) == len(group.result["estimates"])
        for real in reals:
            value, unit, expanded, k, probability = find(real, ".//*[not(*)]/text()")
            key, scale = UNITS[unit]
            estimate = group.result["estimates"][key]
            assert float(expanded) == pytest.approx(scale * float(estimate["U"]), rel=0.05)
            assert abs(float(value) - scale * float(estimate["value"])) <= float(expanded) / 20
            assert float(k) == pytest.approx(float(estimate["k"]), abs=0.005)
            assert probability == "0.9545"


def test_the_schema_refuses_a_document_without_its_number(office, schema):
    document = office.receive(make_record()).dcc()
    assert find(document, "//dcc:statement/dcc:name/*/text()")[:2] == ["DRAFT", "SIMULATED"]
    (number,) = find(document, "//dcc:uniqueIdentifier")
    number.getparent().remove(number)
    assert not schema.validate(document)


def test_a_reissue_with_everything_entered_also_meets_the_schematron_rules(office, schema):
    from dcclib.validation import SchematronValidator

    instrument = {"channels": 2, "phases": ["as-found", "as-left"], "serial": "<Σ&Ж>"}
    office.receive(make_record("pipette", instrument=instrument, bias=0.02))
    office.describe(
        name="Εργαστήριο", address="A\nB", country="GR", place="Site", accreditation="X"
    )
    office.sign(
        answer="None was given",
        customer="Заказчик\nStreet",
        received="2026-01-01",
        due="2027-01-01",
    )
    office.sign("reissue", remarks="Seal replaced")
    document = office.dcc()
    schema.assertValid(document)
    rules = SchematronValidator.for_dcc().validate_tree(document)
    findings = rules.failed_assertions + rules.successful_reports
    assert [each.text for each in findings if each.role == "error"] == []

    assert find(document, "//dcc:replacedUniqueIdentifier/text()") == [f"{office.id}/1"]
    assert find(document, "//dcc:customer/dcc:name/*/text()") == ["Заказчик"]
    assert find(document, "//dcc:statement/dcc:date/text()") == ["2027-01-01"]
    assert find(document, "//dcc:status/text()") == ["beforeAdjustment", "afterAdjustment"]
    assert find(document, "//dcc:statement/dcc:conformity/text()") == ["fail", "fail"]
    assert len(find(document, "//dcc:quantity//dcc:conformity")) == 12
