"""A PAdES signature over a whole PDF, through pyHanko."""

import io
from collections.abc import Sequence

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.keys import load_certs_from_pemder_data
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers, timestamps
from pyhanko_certvalidator.registry import SimpleCertificateStore

from gravibox.common.errors import CheckFailed

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

_TIMESTAMP_WAIT_S = 10
_SIGNATURE_BYTES, _TIMESTAMP_BYTES = 3000, 12000  # space to reserve, beyond the certificates


class _LoadedKey(signers.Signer):
    """Signs with a key already loaded. pyHanko's signer would parse and check it every time."""

    def __init__(self, key: PrivateKey, chain: list[bytes]) -> None:
        own, *others = (next(load_certs_from_pemder_data(each)) for each in chain)
        super().__init__(signing_cert=own, cert_registry=SimpleCertificateStore.from_certs(others))
        self._key = key

    async def async_sign_raw(
        self, data: bytes, digest_algorithm: str, dry_run: bool = False
    ) -> bytes:
        if isinstance(self._key, rsa.RSAPrivateKey):
            return self._key.sign(data, padding.PKCS1v15(), hashes.SHA256())
        return self._key.sign(data, ec.ECDSA(hashes.SHA256()))


def sign_pdf(
    content: bytes, key: PrivateKey, chain: Sequence[x509.Certificate], timestamp_url: str | None
) -> bytes:
    encoded = [each.public_bytes(Encoding.DER) for each in chain]
    about = signers.PdfSignatureMetadata(
        field_name="Laboratory", md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES
    )
    room_bytes, stamper = sum(map(len, encoded)) + _SIGNATURE_BYTES, None
    if timestamp_url:
        room_bytes += _TIMESTAMP_BYTES
        stamper = timestamps.HTTPTimeStamper(timestamp_url, timeout=_TIMESTAMP_WAIT_S)
    signed = io.BytesIO()
    try:
        signers.PdfSigner(about, _LoadedKey(key, encoded), timestamper=stamper).sign_pdf(
            IncrementalPdfFileWriter(io.BytesIO(content)),
            bytes_reserved=2 * room_bytes,  # in hexadecimal
            output=signed,
        )
    except (OSError, ValueError) as error:
        if not stamper:
            raise
        raise CheckFailed(
            f"the timestamp server {timestamp_url} gave no timestamp: {error}"
        ) from error
    return signed.getvalue()
