"""One certificate for both ports."""

import base64
import re
import ssl
from pathlib import Path

import grpc

from lotgate.factory.errors import InputError
from lotgate.server.settings import Settings

_KEY_TYPES = "06092a864886f70d010101", "06082a8648ce3d030107", "06052b81040022"
"""The object identifiers of RSA, P-256 and P-384, as they stand in a key."""


def ops_context(settings: Settings) -> ssl.SSLContext | None:
    """TLS for the operations port. It checks the files for gRPC too, whose errors say little."""
    if not settings.tls_cert:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        cause = f"must be a PEM certificate and its key, with no passphrase ({error.strerror})"
        raise InputError.at("--tls-cert, --tls-key", cause) from None
    assert settings.tls_key
    _check_key_type(settings.tls_key)
    if settings.tls_client_ca:
        try:
            context.load_verify_locations(settings.tls_client_ca)
        except OSError as error:
            cause = f"must hold PEM certificates ({error.strerror})"
            raise InputError.at("--tls-client-ca", cause) from None
        # Probes have no certificate. Every other path asks for one: see `monitoring.ops`.
        context.verify_mode = ssl.CERT_OPTIONAL
    return context


def _check_key_type(path: Path) -> None:
    """OpenSSL takes more kinds of key than gRPC, which would start and then fail every call."""
    block = re.search(r"BEGIN (\w+ )?PRIVATE KEY-+([^-]*)", path.read_text("latin-1"))
    if block and block[1] != "RSA ":
        key = base64.b64decode(block[2])
        if not any(bytes.fromhex(each) in key for each in _KEY_TYPES):
            cause = "gRPC takes only RSA, P-256 and P-384 keys, and not Ed25519, P-521 or RSA-PSS"
            raise InputError.at("--tls-key", cause)


def grpc_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    authority = settings.tls_client_ca
    return grpc.ssl_server_credentials(
        [(settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())],
        root_certificates=authority.read_bytes() if authority else None,
        require_client_auth=authority is not None,
    )
