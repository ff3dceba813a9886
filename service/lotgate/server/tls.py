"""One certificate for both ports."""

import ssl

import grpc

from lotgate.factory.errors import InputError
from lotgate.server.settings import Settings


def ops_context(settings: Settings) -> ssl.SSLContext | None:
    """Also the check that the files are what they should be, which gRPC would not explain."""
    if not settings.tls_cert:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        cause = f"must be a PEM certificate and its key, with no passphrase ({error.strerror})"
        raise InputError.at("--tls-cert, --tls-key", cause) from None
    if settings.tls_client_ca:
        try:
            context.load_verify_locations(settings.tls_client_ca)
        except OSError as error:
            cause = f"must hold PEM certificates ({error.strerror})"
            raise InputError.at("--tls-client-ca", cause) from None
        # Probes have no certificate. Every other path asks for one: see `ops`.
        context.verify_mode = ssl.CERT_OPTIONAL
    return context


def grpc_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    authority = settings.tls_client_ca
    return grpc.ssl_server_credentials(
        [(settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())],
        root_certificates=authority.read_bytes() if authority else None,
        require_client_auth=authority is not None,
    )
