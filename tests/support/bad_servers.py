"""Servers on loopback that misbehave: they say nothing, trickle bytes, or give one fixed HTTP answer."""

import ipaddress
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


@contextmanager
def _serving(handler, tls=None):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.is_over, server.seen, server.port = threading.Event(), [], server.server_address[1]
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            server.is_over.set()
            server.shutdown()


def stalling(trickle=b""):
    """Accept each connection and never finish a line. `seen` has one item for each connection."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.server.seen.append(self.client_address)
            with suppress(OSError):
                while not self.server.is_over.wait(0.2):
                    self.request.sendall(trickle)

    return _serving(Handler)


def answering(status, headers=None, body=b"", *, tls=None, after_seconds=0):
    """Give every HTTP request the same answer. `seen` has the method of each request."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.server.seen.append(self.command)
            self.server.is_over.wait(after_seconds)
            self.send_response(status)
            for name, value in (headers or {}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_PATCH = do_OPTIONS = do_GET

        def log_message(self, *_):
            pass

    return _serving(Handler, tls)


def self_signed(folder):
    """Return a server's TLS context for 127.0.0.1, and the file of the certificate that a client must trust."""
    key, name, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=test"),
        datetime.now(UTC),
    )
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (file := folder / "certificate.pem").write_bytes(certificate.public_bytes(pem))
    (key_file := folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file, key_file)
    return context, file
