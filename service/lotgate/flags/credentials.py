"""The flags for a service's bearer token and TLS."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from lotgate.client import Client, Tls
from lotgate.factory.encoding import decode, read_bytes
from lotgate.factory.errors import InputError


def _file(help: str, variable: str) -> Any:
    return typer.Option(
        help=help,
        envvar=f"LOTGATE_CLIENT_{variable}",
        exists=True,
        dir_okay=False,
        rich_help_panel="Service",
    )


@dataclass(frozen=True)
class Credentials:
    token_file: Annotated[Path | None, _file("Holds the bearer token.", "TOKEN_FILE")] = None
    tls: Annotated[
        bool,
        typer.Option(
            "--tls", help="Encrypt, trusting public authorities.", rich_help_panel="Service"
        ),
    ] = False
    tls_ca: Annotated[Path | None, _file("Encrypt, trusting this authority.", "TLS_CA")] = None
    tls_cert: Annotated[Path | None, _file("A client certificate.", "TLS_CERT")] = None
    tls_key: Annotated[Path | None, _file("The certificate's key.", "TLS_KEY")] = None

    def client(self, address: str, retry_for: float) -> Client:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise InputError.at("--tls-cert and --tls-key", "give both or neither")
        encrypted = self.tls or self.tls_ca or self.tls_cert
        return Client(
            address,
            token=_token(self.token_file) if self.token_file else None,
            tls=Tls(self.tls_ca, self.tls_cert, self.tls_key) if encrypted else None,
            retry_for=retry_for,
        )


def _token(path: Path) -> str:
    token = decode(read_bytes(path), str(path)).strip()
    if len(token.split()) != 1 or not (token.isascii() and token.isprintable()):
        raise InputError.at(str(path), "must hold one token and nothing else")
    return token
