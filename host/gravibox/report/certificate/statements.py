"""The sentences of a certificate (ISO/IEC 17025 clause 7.8)."""

from gravibox.records import whole
from gravibox.records.editions import edition_of
from gravibox.records.incidents import incidents
from gravibox.report import conformity, formats
from gravibox.report.certificate import circumstances
from gravibox.report.certificate.model import Certificate
from gravibox.report.incidents import brief, sentences
from gravibox.report.procedures import PISTON_STANDARD

SCOPE = (
    "The results relate only to the item calibrated, at the time and under the conditions stated. "
    "This certificate may be reproduced only in full."
)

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
        departing = ", with the departures that this certificate lists" * _departs(certificate)
        text += f" This follows the gravimetric procedure of {PISTON_STANDARD}{departing}."
    if certificate.apparatus == "pipette":
        text += " The results hold only for the type of tip used."
    return f"{text} The results follow edition {edition} of Gravibox's methods."


def standard(certificate: Certificate) -> str | None:
    """Name the standard that the method follows, if it follows one."""
    departing = ", with the departures below" * _departs(certificate)
    return PISTON_STANDARD + departing if certificate.apparatus else None


def _departs(certificate: Certificate) -> bool:
    return not departures(certificate).startswith("None")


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
    names = [formats.text(each["standard"] or each["name"]) for each in limits if each]
    return "; ".join(dict.fromkeys(names)) or None


def verdicts(certificate: Certificate) -> list[tuple[str, str | None, str]]:
    """Return (phase's name or "", verdict, explanation) for each phase that has a limit."""
    return [
        (
            conformity.PHASES.get(each["phase"], ""),
            each["verdict"],
            " ".join(filter(None, [_CONFORMITY[each["verdict"]], *each["reasons"], each["scope"]])),
        )
        for each in conformity.statements(certificate.record)
    ]


def beside_verdict(certificate: Certificate, most: int = 4) -> list[str]:
    """List rejected, doubtful and uncounted readings briefly. The remarks give them in full."""
    return brief(incidents(certificate.record), certificate.small, most)


def departures(certificate: Certificate) -> str:
    """Return the departures from ISO 8655-6, or "" if the instrument is not piston apparatus."""
    record, found = certificate.record, []
    if not whole.is_piston(certificate.instrument, record.judged):
        return ""
    for each in (phases := conformity.statements(record)):
        phase = f" ({conformity.PHASES[each['phase']].lower()})" if phases[1:] else ""
        found += [text[0].upper() + text[1:] + phase for text in each["departures"]]
    found += [formats.warning(code) for code in record.warnings if code in conformity.DEPARTING]
    unseen = "Equilibration, pre-wetting and changes of tip are not recorded."
    return f"{'. '.join(found) or 'None in the record'}. {unseen}"


def remarks(certificate: Certificate) -> list[str]:
    """Return the departures from the method: warnings, rejected readings and notes."""
    record = certificate.record
    said = {"clock-not-set", "no-verdict", "flows-missing", "errors-one-sign", "partial-test"}
    said |= set(conformity.OF_INCIDENTS)
    found = [formats.warning(code) for code in record.warnings if code not in said]
    if not record.header["clock_trusted"]:
        found.append("The box's clock was not set, so the date of calibration is not confirmed")
    found += sentences(record)
    found += [formats.text(note["text"]) for note in record.notes if note["text"]]
    found += certificate.particulars.get("remarks", "").splitlines()
    return list(dict.fromkeys(filter(None, found)))
