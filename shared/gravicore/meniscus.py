"""The meniscus's uncertainty: as stated, or else estimated (docs/auditing/methods.md)."""

from gravicore.decimals import product
from gravicore.fixed import ONE, mul, parse, root, significant

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.setup import Instrument, MeniscusSource

# The setting is biased by up to ±0.1 mm, taken as rectangular.
_ML_PER_MM2 = "0.0000453"  # of the diameter squared: π/4 × 0.1 mm / √3
_SHARE_OF_LIMIT = "0.072"  # a class's limit is about 0.8 mm of neck: 1 / (8 √3)
_CAPILLARY_MM = "2"
_WIRE_ML = "0.0005"  # a tenth of the pull of water on a wire of 0.2 mm


def uncertainty_ml(instrument: "Instrument") -> "tuple[str, MeniscusSource]":
    stated_ml = instrument.get("u_meniscus_ml")
    if "neck_diameter_mm" in instrument:  # beside a stated figure, the larger one counts
        neck_mm = instrument["neck_diameter_mm"]
        of_neck_ml = significant(parse(product(_ML_PER_MM2, neck_mm, neck_mm)), 2)
        if stated_ml is None or parse(of_neck_ml) > parse(stated_ml):
            return of_neck_ml, "neck"
    if stated_ml is not None:
        return stated_ml, "stated"
    if instrument["procedure"] == "hydrostatic":
        return _WIRE_ML, "wire"
    if instrument["procedure"] == "pycnometer":
        return product(_ML_PER_MM2, _CAPILLARY_MM, _CAPILLARY_MM), "capillary"
    if "limit" in instrument and "point_limits" not in instrument:
        from gravicore import limits

        limit = limits.for_volume(instrument, instrument["nominal_ml"])
        if limit and limit["status"] != "user":
            return product(_SHARE_OF_LIMIT, limit["mpe_ml"]), "class"
    # Class A flasks have limits near 0.01 √V; a prover's neck grows with its volume.
    volume_ml = parse(instrument["nominal_ml"])
    u_ml = max(mul(parse("0.0007"), root(volume_ml * ONE)), volume_ml // 50000)
    return significant(u_ml, 2), "size"
