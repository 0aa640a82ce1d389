"""What ISO/IEC 17025 clause 7.8 wants on a certificate, and this one lacks."""

from gravibox.report.certificate import circumstances
from gravibox.report.certificate.model import NOT_STATED, Certificate


def gaps(certificate: Certificate) -> list[str]:
    """Return each gap in words that can follow "It lacks"."""
    laboratory, record = certificate.laboratory, certificate.record
    measured = {each.key for each in circumstances.conditions(certificate)}
    wanted = {
        "the laboratory's name": laboratory.name,
        "the laboratory's address": laboratory.address,
        "the customer": certificate.customer != NOT_STATED,
        "the item's serial number": certificate.instrument.get("serial"),
        "the item's condition": certificate.particulars.get("condition"),
        "the type of tip": certificate.tip or certificate.apparatus != "pipette",
        "a confirmed date of calibration": record.header["clock_trusted"],
        # The room hardly affects a meter's result.
        "the room's conditions": "air_temp_c" in measured or record.procedure == "meter",
        "the laboratory's statement of traceability": laboratory.traceability,
    }
    found = [what for what, given in wanted.items() if not given]
    return found + [f"traceable equipment ({x})" for x in circumstances.untraceable(certificate)]
