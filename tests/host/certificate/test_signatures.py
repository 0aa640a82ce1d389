"""Signatures, as Poppler's pdfsig and the XML Security Library's xmlsec1 see them."""

import os
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from asn1crypto import keys, tsp
from asn1crypto import pem as armour
from asn1crypto import x509 as asn1
from cryptography import x509
from pyhanko.sign.timestamps import DummyTimeStamper

from gravibox.common.errors import BadInput, CheckFailed
from gravibox.report.certificate import pades
from gravibox.report.certificate.signature import PASSWORD_VARIABLE, is_signed
from gravibox.store import review
from tests.host.certificate.test_dcc import schema  # noqa: F401
from tests.support.lab import save_item
from tests.support.needs import need
from tests.support.records import make_record
from tests.support.signing import LABORATORY, Authority, new_key, pem

AUTHORITY = Authority()


@pytest.fixture
def ready(office, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "open sesame")
    office.receive(make_record(instrument={"customer": "Müller & 客户"})).describe(name=LABORATORY)
    return office


def name_key(office, key, certificate=None, **more):
    files = {"signing_key": key} | ({"signing_certificate": certificate} if certificate else {})
    for name, content in files.items():
        (office.data_dir / name).write_bytes(content)
    save_item(office.data_dir, "certificates", {name: name for name in files} | more)


def pdfsig(folder, pdf):
    (folder / "c.pdf").write_bytes(pdf)
    command = [need(shutil.which("pdfsig"), "pdfsig"), "-no-ocsp", folder / "c.pdf"]
    return subprocess.run(command, capture_output=True, text=True).stdout


def xmlsec_accepts(folder, xml, authority=AUTHORITY):
    (folder / "c.xml").write_bytes(xml)
    (folder / "ca.pem").write_bytes(pem(authority.certificate))
    command = [need(shutil.which("xmlsec1"), "xmlsec1"), "--verify", "--trusted-pem", "ca.pem"]
    return subprocess.run([*command, "c.xml"], cwd=folder, capture_output=True).returncode == 0


@pytest.mark.parametrize("form", ["PKCS#12 with RSA", "PEM with ECDSA"])
def test_both_files_verify_until_they_are_changed(ready, tmp_path, schema, form):  # noqa: F811
    if "PEM" in form:
        key = new_key()
        name_key(
            ready, pem(key), pem(AUTHORITY.certificate) + pem(AUTHORITY.certify(key, LABORATORY))
        )
    else:
        name_key(ready, AUTHORITY.pkcs12("open sesame"))
    assert not is_signed(ready.issue()), "a draft is never signed"
    ready.sign()
    pdf, xml = ready.issue(), ready.issue("xml")
    told = pdfsig(tmp_path, pdf)
    for words in (LABORATORY, "ETSI.CAdES.detached", "Total document signed", "Signature is Valid"):
        assert words in told
    assert "Digest Mismatch" in pdfsig(tmp_path, pdf.replace(b"/Lang (en)", b"/Lang (de)"))
    assert xmlsec_accepts(tmp_path, xml) and not xmlsec_accepts(tmp_path, xml, Authority())
    assert not xmlsec_accepts(tmp_path, xml.replace(b"Operator 2", b"Operator 3"))
    schema.assertValid(ready.dcc())
    assert f"digitally signed by {LABORATORY}" in ready.text() and is_signed(pdf) and is_signed(xml)

    (tmp_path / "signing_key").unlink()
    assert ready.issue() == pdf, "the signed bytes are the kept ones"
    ready.sign("void")
    assert not is_signed(ready.issue())


def test_with_no_key_they_say_that_they_are_unsigned(ready, gravibox, tmp_path):
    ready.sign()
    assert "not digitally signed" in ready.text() and b"not digitally signed" in ready.issue("xml")
    assert "does not contain any signatures" in pdfsig(tmp_path, ready.issue())
    written = gravibox("certificate", ready.id, "-o", tmp_path / "c.pdf", "--data", tmp_path)
    assert "unsigned" in written.out


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (lambda: [AUTHORITY.pkcs12("another", "ec")], PASSWORD_VARIABLE),
        (lambda: [AUTHORITY.pkcs12("open sesame", "ec", days=-1)], "is valid from"),
        (lambda: [pem(new_key())], "no certificate belongs to it"),
        (lambda: [pem(new_key()), pem(AUTHORITY.certificate)], "no certificate belongs to it"),
        (lambda: [pem(new_key()), b"text"], "not an X.509 certificate"),
        (lambda: [b"text"], "not a PKCS#12 or PEM key"),
    ],
)
def test_a_key_that_cannot_sign_stops_the_approval(ready, files, cause):
    name_key(ready, *files())
    with pytest.raises(BadInput, match=cause):
        ready.sign()
    assert review.state(ready.store, ready.id).state == "unreviewed"


def test_a_relative_key_is_found_from_a_relative_data_folder(ready, gravibox, monkeypatch):
    name_key(ready, AUTHORITY.pkcs12("open sesame", "ec"))
    monkeypatch.chdir(ready.data_dir.parent)
    signed = "--name", "Operator 2", "--reason", "Read", "--data", ready.data_dir.name
    assert gravibox("review", ready.id, "approve", *signed).status == 0
    assert is_signed(ready.issue())


@pytest.fixture
def clock(ready, monkeypatch):
    """A timestamp server that the laboratory names. `reply` may be replaced."""
    key = new_key("rsa")
    own = AUTHORITY.certify(key, "Clock", x509.ExtendedKeyUsage([x509.OID_TIME_STAMPING]))
    stamper = DummyTimeStamper(
        asn1.Certificate.load(armour.unarmor(pem(own))[2]),
        keys.PrivateKeyInfo.load(armour.unarmor(pem(key))[2]),
    )

    class Clock(BaseHTTPRequestHandler):
        def do_POST(self):
            asked = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            server.paths.append(self.path)
            reply = server.reply(asked)
            self.send_response(200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(reply)

    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with ThreadingHTTPServer(("127.0.0.1", 0), Clock) as server:
        server.url, server.paths = f"http://127.0.0.1:{server.server_port}/", []
        server.reply = lambda asked: stamper.request_tsa_response(asked).dump()
        name_key(ready, AUTHORITY.pkcs12("open sesame", "ec"), timestamp_url=server.url)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_timestamp_comes_only_from_a_server_that_is_named(ready, clock, tmp_path):
    ready.sign()
    pdf = ready.issue()
    assert "Signature is Valid" in pdfsig(tmp_path, pdf)
    assert b"2a864886f70d010910020e" in pdf.lower()  # RFC 3161's id-aa-timeStampToken
    clock.shutdown()
    clock.server_close()
    with pytest.raises(CheckFailed, match="gave no timestamp"):
        ready.sign("reissue")
    assert ready.issue() == pdf


@pytest.mark.parametrize("fault", ["another hash", "no nonce", "no token", "nonsense"])
def test_a_timestamp_that_is_not_this_certificate_s_is_refused(ready, clock, fault):
    def reply(asked, honest=clock.reply):
        if fault == "another hash":
            asked["message_imprint"]["hashed_message"] = bytes(32)
        else:
            del asked["nonce"]
        return {"no token": b"0\x050\x03\x02\x01\x00", "nonsense": b"?"}.get(fault) or honest(asked)

    clock.reply = reply
    with pytest.raises(CheckFailed, match="gave no timestamp"):
        ready.sign()
    assert review.state(ready.store, ready.id).state == "unreviewed"


def test_a_timestamp_is_fetched_through_the_proxy(ready, clock, monkeypatch):
    monkeypatch.setenv("http_proxy", clock.url)
    ready.sign()
    assert clock.paths == [clock.url], "only a proxy is sent the whole address"


def test_a_silent_timestamp_server_is_waited_for_only_once(ready, clock, monkeypatch):
    monkeypatch.setattr(pades, "_TIMESTAMP_WAIT_S", 0.1)
    monkeypatch.setattr(pades, "_silent_until_s", {})
    monkeypatch.setattr(pades, "_LEFT_ALONE_S", 3600)
    over = threading.Event()
    clock.reply = lambda asked: over.wait() and b""
    for cause in ("did not answer in", "did not answer just now"):
        with pytest.raises(CheckFailed, match=cause):
            ready.sign()
    over.set()
