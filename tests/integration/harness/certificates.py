"""A certificate for loopback."""

import collections
import ssl

Certificate = collections.namedtuple("Certificate", "options client")


def make_certificate(lab):
    """`options` go to our servers, and `client` is an `ssl.SSLContext` that trusts only them."""
    certificate, key = lab.folder / "loopback.pem", lab.folder / "loopback.key"
    lab.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
            "-nodes", "-subj", "/CN=loopback", "-addext", "subjectAltName=IP:127.0.0.1",
            "-out", certificate, "-keyout", key)
    return Certificate(("--tls-cert", certificate, "--tls-key", key),
                       ssl.create_default_context(cafile=certificate))
