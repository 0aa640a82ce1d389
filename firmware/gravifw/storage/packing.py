"""Lossless packing of record lines, since stock MicroPython cannot compress.

A line is split at its quotes into strings and the punctuation between them ("glue"). Each string
becomes one token. Glue is stored only where it is not the expected `:` or `,`.
docs/developing/journal.md lists the codes.
"""

from array import array
from binascii import unhexlify

# Part of journal format 1: never reorder or edit. Any other word is simply stored in full.
WORDS = (
    b"header format box journal seq prev utc clock_trusted firmware procedure origin simulated "
    b"setup operator instrument method equipment group label limit obs n kind time_s reading_g "
    b"reject reason result end status complete warnings seal key sha256 hmac water_temp_c "
    b"air_temp_c pressure_hpa humidity_pct volume_ml empty filled before after contained "
    b"delivered pipette delivery blank before_g cycle_s main estimates value u dof k U budget "
    b"weighing values volumes_ml sd_ml error_ml z_ml_g u_z_ml_g water_density_kg_m3 "
    b"air_density_kg_m3 verdict pass fail id description serial customer nominal_ml gamma_per_k "
    b"u_gamma_per_k u_meniscus_ml as-found as-left phase phases channel channels points_ml tip "
    b"drain_s division_ml mpe_ml mpe_pct random_ml random_pct pooled_sd_ml pooled_dof name "
    b"standard repeats blanks cycles water_model auto water pure tap impurity_factor "
    b"u_impurity_factor air_model cipm2007 u_air_density_kg_m3 u_humidity_pct co2_ppm "
    b"weights_density_kg_m3 u_weights_density_kg_m3 reference_temp_c repeatability mean "
    b"coverage_pct decision simple guard-band guard_factor balance water_temp air_temp pressure "
    b"humidity certificate due resolution_g correction_rel u_g u_rel correction_c slope u_c min_c "
    b"max_c correction_hpa u_hpa correction_pct u_pct water_density purity air_density weights "
    b"expansion meniscus evaporation evaporation_g error_pct cv_pct conditional-pass "
    b"conditional-fail pycnometer start_empty start_filled R T reference_empty_g "
    b"u_reference_empty_g reference_filled_g u_reference_filled_g reference_density_kg_m3 "
    b"tap-water hydrostatic mode holder immersed density_kg_m3 mass_g meter flow flow_l_h "
    b"volume_l register_start register_end register_l duration_s line_pressure_kpa pulses "
    b"water_temp_min_c water_temp_max_c errors_pct sd_pct references_l indicated_l line_pressure "
    b"register rig balance-too-coarse clock-not-set air-density-assumed humidity-assumed "
    b"water-air-differ few-deliveries iso1042-a iso648-a iso385-a 0.0000099 0.000000495 0.000005 "
    b"8000 95.45 "
)
GLUE = (b":", b",", b":{", b"},", b":[", b"],", b"}},", b":null,", b"}}\n", b"}}}\n", b":[],")

NUMBER = 207  # a number's code is this plus its length, 1 to 32; lower codes are words
DIGEST = 240
_TEXT = 241
INTEGER_GLUE = 242  # ":", the token that follows, ","
_OTHER_GLUE = 243
COMMON_GLUE = 244
_SLOTS = 511
_EMPTY = 255


def _index() -> "tuple[array[int], bytearray]":
    """Build each word's offset and a hash table of codes. A dict would take 10 KB of heap."""
    starts, slots = array("H", [0]), bytearray(b"\xff" * _SLOTS)
    while starts[-1] < len(WORDS):
        end = WORDS.find(b" ", starts[-1])
        slot = hash(WORDS[starts[-1] : end]) % _SLOTS
        while slots[slot] != _EMPTY:
            slot = (slot + 1) % _SLOTS
        slots[slot] = len(starts) - 1
        starts.append(end + 1)
    return starts, slots


STARTS, _CODES = _index()


def _put(out: bytearray, piece: bytes) -> None:
    slot = hash(piece) % _SLOTS
    code = _CODES[slot]
    while code != _EMPTY:
        if WORDS[STARTS[code] : STARTS[code + 1] - 1] == piece:
            out.append(code)
            return
        slot = (slot + 1) % _SLOTS
        code = _CODES[slot]
    size = len(piece)
    if 0 < size <= 32 and not piece.strip(b"0123456789.-e"):
        out.append(NUMBER + size)
        piece = piece.replace(b".", b"a").replace(b"-", b"b")
        out.extend(unhexlify(piece + b"0" if size & 1 else piece))
    elif size == 64 and not piece.strip(b"0123456789abcdef"):
        out.append(DIGEST)
        out.extend(unhexlify(piece))
    else:
        out.append(_TEXT)
        out.extend(piece + b'"')


def pack(line: bytes) -> bytes:
    """Pack a line, which starts with `{"` and ends with a newline as every record line does."""
    out = bytearray()
    expected, after = b":", b","
    is_glue, at, size = False, 2, len(line)
    while at < size:  # piece by piece: a list of them all would take 8 KB of heap
        end = line.find(b'"', at)
        piece = line[at:end] if end >= 0 else line[at:]
        at += len(piece) + 1
        if not is_glue:
            _put(out, piece)
        elif piece == expected:
            expected, after = after, expected
        else:
            if piece in GLUE:
                out.append(COMMON_GLUE + GLUE.index(piece))
            elif piece[:1] == b":" and piece[-1:] == b"," and piece[1:-1].isdigit():
                out.append(INTEGER_GLUE)
                _put(out, piece[1:-1])
            else:
                out.append(_OTHER_GLUE)
                _put(out, piece)
            expected, after = (b"," if piece == b":[" else b":"), b","
        is_glue = not is_glue
    return bytes(out)
