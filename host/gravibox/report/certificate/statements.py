"""The sentences of a certificate (ISO/IEC 17025 clause 7.8)."""

from gravibox.records.editions import edition_of
from gravibox.records.incidents import incidents
from gravibox.report import accuracy, conformity, formats, tables
from gravibox.report.certificate import circumstances
from gravibox.report.certificate.model import Certificate
from gravibox.report.departures import preparation
from gravibox.report.incidents import brief, sentences
from gravibox.report.procedures import PISTON_STANDARD
from gravibox.report.shop_units import ShopUnits

SCOPE = (
    "The results relate only to the item calibrated, at the time and under the conditions stated. "
    "This certificate may be reproduced only in full."
)
TYPED = "The readings were typed by the operator, not captured from the balance."

_CONFORMITY = {
    "pass": "The item conforms to the specification at every point judged.",
    "conditional-pass": "Every error lies within its limit, but at least one lies in the guard "
    "band.",
    "conditional-fail": "At least one error exceeds its limit, by no more than the guard band.",
    "fail": "The item does not meet the specification under the decision rule.",
    None: "No statement of conformity is made.",
}


def method(certificate: Certificate) -> str:
    variant = certificate.instrument.get("mode") or certificate.method.get("scheme", "")
    text = certificate.procedure.methods[variant]
    edition = edition_of(certificate.record.setup)
    if certificate.apparatus:
        departing = ", with the departures that this certificate lists" * bool(
            certificate.departures
        )
        text += f" This follows the gravimetric procedure of {PISTON_STANDARD}{departing}."
    if certificate.apparatus == "pipette":
        tips = dict.fromkeys(map(preparation, certificate.parts))
        text += f" The results hold only for the type of tip used. {' '.join(tips)}"
    return f"{text} The results follow edition {edition} of Gravibox's methods."


def standard(certificate: Certificate) -> str | None:
    """Name the standard that the method follows, if it follows one."""
    departing = ", with the departures below" * bool(certificate.departures)
    return PISTON_STANDARD + departing if certificate.apparatus else None


def basis(certificate: Certificate) -> str:
    """Return the sentence that says at which temperature the results hold."""
    result = certificate.points[0][1]
    if result["main"] == "volume_ml":
        what = "Volume and density are" if len(result["estimates"]) > 1 else "Volumes are"
        if not float(certificate.instrument["gamma_per_k"]):
            return f"{what} stated at the temperature of the test: no expansion is applied."
        reference = formats.quantity("reference_temp_c", certificate.method["reference_temp_c"])
        return f"{what} stated at {reference}."
    if result["main"] == "density_kg_m3":
        temp_c = formats.rounded("water_temp_c", result["values"]["water_temp_c"])
        u = formats.quantity("u_c", certificate.record.setup["equipment"]["water_temp"]["u_c"])
        return (
            f"The density holds at {temp_c} °C (standard uncertainty {u}). U does not include "
            "the fluid's own expansion over that uncertainty."
        )
    return ""


def weighted(certificate: Certificate) -> list[str]:
    """State a meter's weighted accuracy in each phase."""
    found = accuracy.tables(certificate.record)
    return [f"{each.title}. " * bool(found[1:]) + each.weighted for each in found]


def uncertainty(certificate: Certificate) -> str:
    text = (
        "The expanded uncertainty U is the combined standard uncertainty (JCGM 100:2008) times the "
        "coverage factor k, which is Student's t at the effective degrees of freedom for a "
        f"coverage probability of {certificate.method['coverage_pct']} %."
    )
    if "raised-to-cmc" in certificate.record.warnings:
        text += " Where that is less than the laboratory's CMC, the CMC is reported as U."
    if "no-repeatability" in certificate.record.warnings:
        return f"{text} It does not include repeatability, which one determination cannot show."
    single = certificate.method["repeatability"] == "single"
    subject = "a single determination" if single else "the mean"
    return f"{text} It includes the repeatability of {subject}."


def traceability(certificate: Certificate) -> str:
    """Return the laboratory's own statement, unless the equipment used cannot bear it out."""
    if faults := circumstances.untraceable(certificate):
        return "No traceability is claimed. " + " ".join(f"Equipment {x}." for x in faults)
    return certificate.laboratory.traceability or (
        "The laboratory has entered no statement of traceability. The equipment used is listed "
        "with its calibration certificates, where it has them."
    )


def specification(certificate: Certificate) -> str | None:
    """Return the standards or tables of the limits applied, or None if there were none."""
    limits = [group.params.get("limit") for group, _ in certificate.points]
    return "; ".join(dict.fromkeys(tables.standard_of(each) for each in limits if each)) or None


def explanation(statement: conformity.Statement) -> str:
    """Return what a phase's verdict means, why it is so, and what it covers."""
    meaning = _CONFORMITY[statement["verdict"]]
    if statement["verdict"] == "pass" and statement["departures"]:
        meaning = "The results are within the specification, in a test with the departures listed."
    return formats.label(" ".join([meaning, *statement["reasons"], statement["scope"]]).strip())


def beside_verdict(certificate: Certificate, most: int = 4) -> list[str]:
    """List rejected, doubtful and uncounted readings briefly. The remarks give them in full."""
    shop = ShopUnits(certificate.instrument)
    return brief(incidents(certificate.record), certificate.small, most, shop)


def is_typed(certificate: Certificate) -> bool:
    return any("readings" in each.header for each in certificate.parts)


def remarks(certificate: Certificate) -> list[str]:
    """Return the warnings that are no departures, the rejected readings and the notes."""
    record = certificate.record
    points = [(group.params, result) for group, result in certificate.points]
    said = {"clock-not-set", "no-verdict", *conformity.OF_INCIDENTS, *record.departures_of(points)}
    said |= set(conformity.TOLD) if certificate.statements else set()
    found = [formats.warning(code) for code in record.warnings if code not in said]
    if not record.header["clock_trusted"]:
        found.append("The box's clock was not set, so the date of calibration is not confirmed")
    found += [TYPED] * is_typed(certificate)
    found += sentences(record)
    found += [formats.text(note["text"]) for note in record.notes if note["text"]]
    found += certificate.particulars.get("remarks", "").splitlines()
    return list(dict.fromkeys(filter(None, found)))
