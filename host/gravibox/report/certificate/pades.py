"""A PAdES signature over a whole PDF, through pyHanko."""

import io
import time
from collections.abc import Sequence

import aiohttp
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.keys import load_certs_from_pemder_data
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers, timestamps
from pyhanko.sign.timestamps.common_utils import handle_tsp_response
from pyhanko_certvalidator.registry import SimpleCertificateStore

from gravibox.common.errors import CheckFailed

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

# The store is locked during the wait, since the certificate holds its number. So a server that
# stays silent is left alone for a while: a batch would otherwise wait for it once for each record.
_TIMESTAMP_WAIT_S, _LEFT_ALONE_S = 5, 30
_silent_until_s: dict[str, float] = {}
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


class _Stamper(timestamps.TimeStamper):
    """pyHanko's own ignores the system's proxy, and checks only the reply's nonce."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url = url

    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> object:
        if time.monotonic() < _silent_until_s.get(self._url, 0):
            raise ValueError(f"it did not answer just now; try again in {_LEFT_ALONE_S} s")
        nonce, asked = self.request_cms(message_digest, md_algorithm)
        try:
            async with aiohttp.ClientSession(trust_env=True) as session:
                http = timestamps.HTTPTimeStamper(
                    self._url, timeout=_TIMESTAMP_WAIT_S, session=session
                )
                token = handle_tsp_response(await http.async_request_tsa_response(asked), None)
            stamp = token["content"]["encap_content_info"]["content"].parsed.native
        except OSError as error:
            if not isinstance(error.__cause__, TimeoutError):
                raise
            _silent_until_s[self._url] = time.monotonic() + _LEFT_ALONE_S
            raise ValueError(f"it did not answer in {_TIMESTAMP_WAIT_S} s") from error
        except (TypeError, KeyError, AttributeError) as error:
            raise ValueError("its reply holds none") from error
        if (stamp["nonce"], stamp["message_imprint"]) != (nonce, asked["message_imprint"].native):
            raise ValueError("its reply is for another request")
        return token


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
        stamper = _Stamper(timestamp_url)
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
