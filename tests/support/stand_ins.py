"""Web servers on loopback that answer as a test says: a proxy, a sign-in page, a standby node."""

import json
import select
import socket
import ssl
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

HANG = "hang"
HANG_UP = "hang up"


class Answer(NamedTuple):
    status: int
    body: str | dict = ""
    location: str | None = None
    """`{path}` stands for the path of the request."""
    content_type: str | None = None


def make_certificate(path, *, address="127.0.0.1", days=1, issuer=None):
    """The key is beside the certificate, as `.key`. With no `address`, the certificate is a CA's.

    `issuer` is the path of the CA that signs. Without one, `path` is also its own CA file.
    No certificate has an Authority Key Identifier, as those of some private CAs have none.
    """
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    issuer_name, issuer_key = name, key
    if issuer:
        issuer_name = x509.load_pem_x509_certificate(issuer.read_bytes()).subject
        issuer_key = serialization.load_pem_private_key(
            issuer.with_suffix(".key").read_bytes(), None
        )
    if address is None:
        extension = x509.BasicConstraints(ca=True, path_length=None)
    elif address[0].isdigit():
        extension = x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))])
    else:
        extension = x509.SubjectAlternativeName([x509.DNSName(address)])
    certificate = (
        x509.CertificateBuilder(issuer_name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=9))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(extension, critical=address is None)
        .sign(issuer_key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    path.write_bytes(certificate.public_bytes(pem))
    path.with_suffix(".key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return path


def make_private_ca(folder, kind):
    """A CA file. By default, Python 3.13 refuses a "root" and 3.11 refuses an "intermediate"."""
    root = make_certificate(folder / "root.pem", address=None)
    if kind == "root":
        return root
    return make_certificate(folder / "intermediate.pem", address=None, issuer=root)


class StandIn(ThreadingHTTPServer):
    """`answer` is an `Answer`, `HANG`, `HANG_UP`, or a function from the request to one of them.

    It is also a proxy that tunnels to other ports on loopback.
    """

    def __init__(self, answer=None, *, certificate=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.certificate, self.requests = answer, certificate, []
        self.address = f"127.0.0.1:{self.server_port}"
        self.url = f"{'https' if certificate else 'http'}://{self.address}"
        self.closing = threading.Event()
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()

    def handle_error(self, *_):
        """Clients are expected to hang up."""

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(self)
        answer = self.server.answer
        answer = answer(self) if callable(answer) else answer
        if answer == HANG:
            self.server.closing.wait()
        if answer in (HANG, HANG_UP):
            return
        is_json = isinstance(answer.body, dict)
        body = (json.dumps(answer.body) if is_json else answer.body).encode()
        self.send_response(answer.status)
        default_type = "application/json" if is_json else "text/html"
        self.send_header("Content-Type", answer.content_type or default_type)
        self.send_header("Content-Length", str(len(body)))
        if answer.location:
            self.send_header("Location", answer.location.format(path=self.path))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        self.do_POST()

    def do_CONNECT(self):
        if self.server.answer:
            self.do_POST()
            return
        self.server.requests.append(self)
        port = int(self.path.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port)) as target, suppress(OSError):
            self.send_response(200)
            self.end_headers()
            other = {target: self.connection, self.connection: target}
            while data := (source := select.select(other, [], [])[0][0]).recv(65536):
                other[source].sendall(data)

    def log_message(self, *_):
        pass
