"""The laboratory's digital signature: PAdES on the PDF, an enveloped XML signature on the DCC."""

import os
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509.oid import NameOID

from gravibox.common.errors import BadInput
from gravibox.common.text import read_bounded
from gravibox.settings.lab import Certificates

PASSWORD_VARIABLE = "GRAVIBOX_SIGNING_PASSWORD"

_MAX_KEY_BYTES = 1 << 20
_LEAST_RSA_BITS = 2048

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey


@dataclass(frozen=True)
class Signer:
    key: PrivateKey
    chain: tuple[x509.Certificate, ...]  # the key's own certificate first
    timestamp_url: str | None

    @property
    def name(self) -> str:
        subject = self.chain[0].subject
        common = subject.get_attributes_for_oid(NameOID.COMMON_NAME)
        return str(common[0].value) if common else subject.rfc4514_string()

    def sign(self, kind: str, content: bytes) -> bytes:
        if kind == "pdf":
            with warnings.catch_warnings(action="ignore"):  # pyHanko imports the deprecated DSA
                from gravibox.report.certificate.pades import sign_pdf

            return sign_pdf(content, self.key, self.chain, self.timestamp_url)
        from lxml import etree
        from signxml import CanonicalizationMethod, SignatureMethod, XMLSigner

        is_rsa = isinstance(self.key, rsa.RSAPrivateKey)
        signed = XMLSigner(
            signature_algorithm=SignatureMethod.RSA_SHA256
            if is_rsa
            else SignatureMethod.ECDSA_SHA256,
            c14n_algorithm=CanonicalizationMethod.EXCLUSIVE_XML_CANONICALIZATION_1_0,
        ).sign(etree.fromstring(content), key=self.key, cert=list(self.chain))
        return etree.tostring(signed, encoding="UTF-8", xml_declaration=True)


def statement(signed_by: str | None) -> str:
    """Return the sentence in which a certificate says whether it is signed."""
    if signed_by is None:
        return "This file is not digitally signed."
    return (
        f"The issued file is digitally signed by {signed_by}; a printout or an edited copy is not."
    )


def is_signed(content: bytes) -> bool:
    """Whether an issued PDF or DCC carries a signature. It does not check that signature."""
    if content.startswith(b"%PDF"):
        return b"/ByteRange" in content.partition(b"\n%%EOF")[2]
    return b"<ds:SignatureValue>" in content


def signer(settings: Certificates, data_dir: Path) -> Signer | None:
    """Load the signing key, or return None if lab.toml names none. An unusable key is refused."""
    if "signing_key" not in settings:
        for idle in settings.keys() & {"signing_certificate", "timestamp_url"}:
            raise BadInput(f"[certificates] in lab.toml has {idle}, and no signing_key")
        return None
    if not settings.get("timestamp_url", "http://").startswith(("http://", "https://")):
        raise BadInput("timestamp_url in lab.toml must start with http:// or https://")
    path = data_dir / Path(settings["signing_key"]).expanduser()
    apart = (
        data_dir / Path(settings.get("signing_certificate", settings["signing_key"])).expanduser()
    )
    contents = [read_bounded(each, _MAX_KEY_BYTES) for each in (path, apart)]
    password = os.environ.get(PASSWORD_VARIABLE, "").encode() or None
    try:
        key, chain = _load(contents[0], contents[1], password)
        _check(chain[0])
    except BadInput as error:
        raise BadInput(f"the signing key {path} cannot be used: {error}") from None
    return Signer(key, chain, settings.get("timestamp_url"))


def unlocked(key_file: bytes, certificate_file: bytes | None, password: str) -> bytes:
    """A usable key and its chain, as one PEM file that needs no password."""
    key, chain = _load(key_file, certificate_file or key_file, password.encode() or None)
    _check(chain[0])
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    own = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    return own + b"".join(each.public_bytes(pem) for each in chain)


@lru_cache(maxsize=1)  # checking an RSA key takes longer than making a certificate
def _load(
    key_file: bytes, certificate_file: bytes, password: bytes | None
) -> tuple[PrivateKey, tuple[x509.Certificate, ...]]:
    try:
        key, found = _read_key(key_file, password)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise BadInput(
            f"it is not a PKCS#12 or PEM key, or {PASSWORD_VARIABLE} does not hold its password"
        ) from None
    if not isinstance(key, PrivateKey):
        raise BadInput("it holds no RSA or elliptic-curve (ECDSA) key")
    if isinstance(key, rsa.RSAPrivateKey) and key.key_size < _LEAST_RSA_BITS:
        raise BadInput(f"an RSA key needs at least {_LEAST_RSA_BITS} bits")
    try:
        if b"-----BEGIN CERTIFICATE" in certificate_file:
            found += x509.load_pem_x509_certificates(certificate_file)
        elif certificate_file != key_file:
            found.append(x509.load_der_x509_certificate(certificate_file))
    except ValueError:
        raise BadInput("its certificate is not an X.509 certificate") from None
    own = next((each for each in found if each.public_key() == key.public_key()), None)
    if own is None:
        raise BadInput("no certificate belongs to it; set signing_certificate to the one that does")
    return key, tuple(dict.fromkeys([own, *found]))


def _read_key(
    content: bytes, password: bytes | None
) -> tuple[PrivateKeyTypes | None, list[x509.Certificate]]:
    if b"-----BEGIN" in content:
        locked = b"ENCRYPTED" in content
        return serialization.load_pem_private_key(content, password if locked else None), []
    key, own, others = pkcs12.load_key_and_certificates(content, password)
    return key, [own, *others] if own else others


def _check(certificate: x509.Certificate) -> None:
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise BadInput(f"its certificate is valid from {first:%Y-%m-%d} to {last:%Y-%m-%d}")
    for extension in certificate.extensions:
        usage = extension.value
        if isinstance(usage, x509.KeyUsage) and not (
            usage.digital_signature or usage.content_commitment
        ):
            raise BadInput("its certificate's key usage does not allow signing")
