"""Unpacks a line to its exact bytes. A separate module: a run needs it only when sealing."""

from binascii import hexlify

from gravifw.storage.packing import COMMON_GLUE, DIGEST, GLUE, INTEGER_GLUE, NUMBER, STARTS, WORDS


def unpack(data: bytes) -> bytes:
    digits = hexlify(data).replace(b"a", b".").replace(b"b", b"-")
    words, starts = WORDS, STARTS
    out = bytearray(b'{"')
    add = out.extend
    # Glue is added with the quotes around it.
    expected, after = b'":"', b'","'
    glue_due = False
    glue_code = at = 0
    end = len(data)
    while at < end:
        code = data[at]
        at += 1
        if code <= NUMBER:
            piece = words[starts[code] : starts[code + 1] - 1]
        elif code < DIGEST:
            code -= NUMBER
            piece = digits[2 * at : 2 * at + code]
            at += (code + 1) >> 1
        elif code >= COMMON_GLUE:
            piece, glue_code = GLUE[code - COMMON_GLUE], code
        elif code >= INTEGER_GLUE:
            glue_code = code
            continue
        elif code == DIGEST:
            piece = hexlify(data[at : at + 32])
            at += 32
        else:
            piece = data[at : data.index(b'"', at)]
            at += len(piece) + 1
        if glue_code:
            add(b'":' + piece + b"," if glue_code == INTEGER_GLUE else b'"' + piece)
            if at < end:
                add(b'"')
            expected, after = (b'","' if piece == b":[" else b'":"'), b'","'
            glue_code, glue_due = 0, False
        else:
            if glue_due:
                add(expected)
                expected, after = after, expected
            add(piece)
            glue_due = True
    del digits
    return bytes(out)
