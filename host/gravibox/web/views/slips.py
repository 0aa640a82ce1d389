"""Water meters' slips for their customers."""

from flask import Blueprint, abort, request
from flask.typing import ResponseReturnValue

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.lab import meters
from gravibox.settings.lab import OF_A_SLIP
from gravibox.web.site import download, site
from gravibox.web.submitting import form_page, noting_refusal

blueprint = Blueprint("slips", __name__)


@blueprint.get("/slips")
@blueprint.get("/slips.pdf", endpoint="pdf", defaults={"as_pdf": True})
def page(as_pdf: bool = False) -> ResponseReturnValue:
    """For each `id`, the form may give its account, size and reason, as in `account.ID`."""
    store, slips, refusals = site().store, {}, []
    ids = list(dict.fromkeys(request.args.getlist("id"))) or abort(404, "No record is named.")
    for record_id in ids:
        try:
            made = meters.slip(store, record_id)
            slips[made.test.record.id] = made
        except (BadInput, CheckFailed) as refusal:
            refusals.append(refusal)
    if as_pdf and not refusals:  # nobody must take the file for complete
        from gravibox.report.certificate.slip import write_slips

        with noting_refusal():
            typed = {
                x: {key: request.args.get(f"{key}.{x}", "") for key in OF_A_SLIP} for x in slips
            }
            content = write_slips([meters.told(slips[x], typed[x]) for x in slips])
            return download(
                content, "slips.pdf" if len(slips) > 1 else f"{next(iter(slips))}-slip.pdf"
            )
    html, status = form_page("slips.html", slips=slips, refusals=refusals, keys=OF_A_SLIP)
    return html, 409 if as_pdf and refusals else status
