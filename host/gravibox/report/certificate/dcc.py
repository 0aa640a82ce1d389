"""The certificate as a PTB Digital Calibration Certificate, schema 3.3.0."""

from decimal import Decimal
from itertools import groupby

from lxml import etree
from lxml.builder import ElementMaker

from gravibox.report import conformity, formats, series
from gravibox.report.certificate import circumstances, figures, signature, statements
from gravibox.report.certificate.figures import Figure, Point
from gravibox.report.certificate.model import NOT_STATED, UNNAMED_LABORATORY, Certificate
from gravibox.report.departures import PHASES
from gravicore import VERSION

Element = etree._Element

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
UNKNOWN_COUNTRY = "ZZ"  # ISO 3166 leaves this code to its users

_DCC = ElementMaker(namespace=NAMESPACES["dcc"], nsmap=NAMESPACES)
_SI = ElementMaker(namespace=NAMESPACES["si"], nsmap=NAMESPACES)
_UNITS = {
    "": r"\one",
    "%": r"\percent",
    "/L": r"\litre\tothe{-1}",
    "L/h": r"\litre\hour\tothe{-1}",
    "g": r"\gram",
    "hPa": r"\hecto\pascal",
    "kPa": r"\kilo\pascal",
    "kg/m³": r"\kilogram\metre\tothe{-3}",
    "mL": r"\milli\litre",
    "°C": r"\degreecelsius",
    "µL": r"\micro\litre",
}
_CONFORMITY = {
    "pass": "pass",
    "conditional-pass": "conditionalPass",
    "conditional-fail": "conditionalFail",
    "fail": "fail",
}
_STATUS = {"As found": "beforeAdjustment", "As left": "afterAdjustment"}
# The standard refType of a quantity. Every quantity also gets a gravibox_ refType.
_REF_TYPES = {
    "setting_volume_ml": "basic_nominalValue",
    "value_error_ml": "basic_measurementError",
    "estimate_error_pct": "basic_measurementError",
}
_DEPARTING = "gravibox_withDepartures"
_NAMES = {"s": "Standard deviation", "CV": "Coefficient of variation"}


def write_dcc(certificate: Certificate, signed_by: str | None) -> bytes:
    root = _DCC.digitalCalibrationCertificate(
        _administrative(certificate, signed_by), _measurements(certificate), schemaVersion="3.3.0"
    )
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _line(value: str) -> str:
    """Return text that the schema accepts: on one line, trimmed and never empty."""
    return " ".join(formats.text(value).split()) or NOT_STATED


def _text(tag: str, value: str) -> Element:
    return _DCC(tag, _DCC.content(_line(value), lang="en"))


def _name(value: str) -> Element:
    return _text("name", value)


def _identification(issuer: str, value: str, name: str) -> Element:
    return _DCC.identification(_DCC.issuer(issuer), _DCC.value(_line(value)), _name(name))


def _contact(tag: str, name: str, address: str = "") -> Element:
    location = _DCC.location(_text("further", ", ".join(address.splitlines())))
    return _DCC(tag, _name(name), location)


def _software(certificate: Certificate) -> list[Element]:
    releases = {"Gravibox": VERSION, "Gravibox firmware": certificate.record.header["firmware"]}
    return [_DCC.software(_name(name), _DCC.release(f"v{v}")) for name, v in releases.items()]


def _administrative(certificate: Certificate, signed_by: str | None) -> Element:
    laboratory, record = certificate.laboratory, certificate.record
    customer, _, address = certificate.customer.partition("\n")
    people: list[tuple[str, str, list[Element]]] = [(record.setup["operator"], "Operator", [])]
    people += [(x.name, "Approver", [_DCC.mainSigner("true")]) for x in certificate.issues[-1:]]
    return _DCC.administrativeData(
        _DCC.dccSoftware(*_software(certificate)),
        _core(certificate),
        _DCC.items(_item(certificate)),
        _DCC.calibrationLaboratory(
            _contact("contact", laboratory.name or UNNAMED_LABORATORY, laboratory.address),
            _DCC.cryptElectronicSeal("true" if signed_by else "false"),
        ),
        _DCC.respPersons(
            *(
                _DCC.respPerson(_DCC.person(_name(name)), _DCC.role(role), *signs)
                for name, role, signs in people
            )
        ),
        _contact("customer", customer, address),
        _DCC.statements(
            *_statements(certificate), _statement("Signature", signature.statement(signed_by))
        ),
    )


def _core(certificate: Certificate) -> Element:
    record, (first, last) = certificate.record, certificate.dates
    received = certificate.particulars.get("received")
    core = _DCC.coreData(
        _DCC.countryCodeISO3166_1(certificate.laboratory.country or UNKNOWN_COUNTRY),
        _DCC.usedLangCodeISO639_1("en"),
        _DCC.mandatoryLangCodeISO639_1("en"),
        _DCC.uniqueIdentifier(certificate.number),
        _DCC.identifications(
            _identification("calibrationLaboratory", record.id, "Record"),
            _identification("calibrationLaboratory", record.seal["sha256"], "Record SHA-256"),
        ),
        *([_DCC.receiptDate(received)] if received else []),
        _DCC.beginPerformanceDate(first),
        _DCC.endPerformanceDate(last),
        _DCC.performanceLocation("other" if certificate.laboratory.place else "laboratory"),
    )
    core.extend(_DCC.issueDate(each.utc[:10]) for each in certificate.issues[-1:])
    if certificate.replaces:
        replaced = _DCC.replacedUniqueIdentifier(certificate.replaces)
        core.append(_DCC.reportAmendedSubstituted(_DCC.typeOfChange("substituted"), replaced))
    return core


def _item(certificate: Certificate) -> Element:
    instrument = certificate.instrument
    marks = [("owner", "id", "Identification"), ("manufacturer", "serial", "Serial number")]
    return _DCC.item(
        _name(instrument.get("description") or instrument["id"]),
        _text("description", _sentences(circumstances.item(certificate))),
        _DCC.identifications(
            *(
                _identification(by, formats.text(instrument.get(k)), name)
                for by, k, name in marks
                if k in instrument
            )
        ),
    )


def _sentences(rows: list[tuple[str, str]]) -> str:
    return " ".join(f"{name}: {value}." for name, value in rows)


def _statement(name: str, declaration: str, *more: Element, tag: str = "statement") -> Element:
    return _DCC(tag, _name(name), _text("declaration", declaration), *more)


def _conformity(verdict: str | None) -> list[Element]:
    return [_DCC.conformity(_CONFORMITY[verdict])] if verdict else []


def _statements(certificate: Certificate) -> list[Element]:
    laboratory = certificate.laboratory
    found = [_statement(mark.word, mark.meaning) for mark in certificate.marks]
    titles, runs = series.meter_runs(certificate.record)
    texts = [
        ("Reissue", certificate.amendment),
        ("Accreditation", laboratory.accreditation),
        ("Place of work", laboratory.place),
        ("Scope", statements.SCOPE),
        ("Basis of the results", statements.basis(certificate)),
        *(("Weighted accuracy", each) for each in statements.weighted(certificate)),
        ("Uncertainty", statements.uncertainty(certificate)),
        ("Traceability", statements.traceability(certificate)),
        ("Method", statements.standard(certificate)),
        *(("Departure from the method", each) for each in certificate.departures),
        *((name, _sentences(list(zip(titles[1:], run, strict=True)))) for name, *run in runs),
        *(("Remark", each) for each in statements.remarks(certificate)),
    ]
    found += [_statement(name, text) for name, text in texts if text]
    if due := certificate.particulars.get("due"):
        found.append(_statement("Next calibration", "As agreed with the customer.", _DCC.date(due)))
        found[-1].set("refType", "basic_recalibration")
    for each in certificate.statements:
        sentence = f"{certificate.outcome(each)}. {statements.explanation(each)}"
        if each["departures"]:
            sentence += f" Departures: {formats.label('; '.join(each['departures']))}."
        if readings := statements.beside_verdict(certificate):
            sentence += f" Readings to note on this certificate: {'; '.join(readings)}."
        rule = conformity.decision_rule(certificate.record)
        text = f"{sentence} Specification: {statements.specification(certificate)}. {rule}"
        name = f"Conformity {PHASES.get(each['phase'], '').lower()}"
        found.append(_statement(name, text, *_conformity(each["verdict"])))
        if each["departures"]:  # the schema has no verdict for this, so a program needs a mark
            found[-1].set("refType", _DEPARTING)
    return found


def _measurements(certificate: Certificate) -> Element:
    phases = groupby(figures.points(certificate), lambda point: point.phase)
    return _DCC.measurementResults(*(_phase(certificate, x, list(points)) for x, points in phases))


def _phase(certificate: Certificate, phase: str, points: list[Point]) -> Element:
    """Return one phase's results (all, if it is ""), with method, equipment and conditions."""
    procedure = certificate.title
    details = circumstances.formulas(certificate) + circumstances.stated_data(certificate)
    method = _DCC.usedMethod(
        _name(certificate.method.get("name") or procedure),
        _text("description", f"{statements.method(certificate)} {_sentences(details)}"),
    )
    conditions = [_condition(each) for each in circumstances.conditions(certificate)]
    if phase:
        state = _DCC.status(_STATUS[phase]), _DCC.data(_text("text", phase))
        conditions.append(_DCC.influenceCondition(_name("State"), *state))
    probability = f"{Decimal(certificate.method['coverage_pct']) / 100:f}"
    return _DCC.measurementResult(
        _name(phase or procedure),
        _DCC.usedMethods(method),
        _DCC.usedSoftware(*_software(certificate)),
        _DCC.measuringEquipments(*map(_equipment, circumstances.equipment(certificate))),
        _DCC.influenceConditions(*conditions),
        _DCC.results(*(_point(point, probability) for point in points)),
    )


def _equipment(equipment: circumstances.Equipment) -> Element:
    known = {"Identification": equipment.identity, "Certificate": equipment.certificate}
    marks = [_identification("calibrationLaboratory", v, name) for name, v in known.items() if v]
    listed = [_DCC.identifications(*marks)] if marks else []
    return _DCC.measuringEquipment(_name(equipment.name), *listed)


def _real(value: str, unit: str, *uncertainty: Element) -> Element:
    return _SI.real(_SI.value(value), _SI.unit(_UNITS[unit]), *uncertainty)


def _condition(condition: circumstances.Condition) -> Element:
    ends = {"Lowest": condition.low, "Highest": condition.high}
    unit = formats.unit(condition.key)
    quantities = [_DCC.quantity(_name(name), _real(value, unit)) for name, value in ends.items()]
    return _DCC.influenceCondition(_name(condition.name), _DCC.data(*quantities))


def _point(point: Point, probability: str) -> Element:
    quantities = [_quantity(figure, probability) for figure in point.figures]
    count = _real(str(point.n), "")
    quantities.append(_DCC.quantity(_name("Determinations"), count, refType="gravibox_n"))
    if point.judged:
        words, verdict = formats.words(point.outcome), _conformity(point.verdict)
        statement = _statement("Conformity", words, *verdict, tag="metaData")
        if point.outcome.endswith("departures"):
            statement.set("refType", _DEPARTING)
        main = [figure.role for figure in point.figures].index("estimate")
        quantities[main].append(_DCC.measurementMetaData(statement))
    return _DCC.result(_name(point.label), _DCC.data(*quantities))


def _quantity(figure: Figure, probability: str) -> Element:
    uncertainty = []
    if figure.expanded and figure.k:
        expanded = _SI.expandedMU(
            _SI.valueExpandedMU(figure.expanded),
            _SI.coverageFactor(figure.k),
            _SI.coverageProbability(probability),
        )
        uncertainty.append(_SI.measurementUncertaintyUnivariate(expanded))
    if formats.number(figure.text) is None:
        content = _text("noQuantity", figure.text)
    else:
        content = _real(figure.text, figure.unit, *uncertainty)
    entered = f" ({figure.entered})" if figure.entered else ""
    name = _name(_NAMES.get(figure.name, figure.name) + entered)
    own = f"{figure.role}_{figure.key}"
    shared = _REF_TYPES.get(own, "basic_measuredValue" if figure.role == "estimate" else "")
    return _DCC.quantity(name, content, refType=f"{shared} gravibox_{own}".strip())
