"""The settings of `lotgate serve`. Each is also an environment variable, LOTGATE_<NAME>."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, FilePath, ValidationError, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from lotgate.client import DEFAULT_ADDRESS
from lotgate.factory.errors import InputError, Problem


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        host, _, port = text.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 2**16):
            raise ValueError(f"{text[:80]!r} is not HOST:PORT, as in {DEFAULT_ADDRESS}")
        return cls(host.strip("[]"), int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _paths(value: object) -> object:
    return value.split(os.pathsep) if isinstance(value, str) else value


_Address = Annotated[Address, NoDecode, BeforeValidator(Address.parse)]


class Settings(BaseSettings):
    """`lotgate serve --help` says what each means."""

    model_config = SettingsConfigDict(env_prefix="LOTGATE_", env_ignore_empty=True, frozen=True)

    factories: Annotated[tuple[Path, ...], NoDecode, BeforeValidator(_paths)] = ()
    listen: _Address = Field(default=DEFAULT_ADDRESS)  # type: ignore[assignment]
    ops_listen: _Address = Field(default="127.0.0.1:9464")  # type: ignore[assignment]
    data: Path | None = None
    solver: Literal["auto", "gurobi", "highs"] = "auto"
    workers: Annotated[int, Field(ge=1, le=256)] = 8
    solve_margin: Annotated[float, Field(gt=0, le=3600)] = 15.0
    tokens: FilePath | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    tls_client_ca: FilePath | None = None
    insecure: bool = False
    log_level: Literal["info", "warning", "error"] = "info"
    attached: bool = False
    """Internal, for `lotgate.launch`: stop when standard input closes."""

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("--tls-cert and --tls-key go together")
        if self.tls_client_ca and not self.tls_cert:
            raise ValueError("--tls-client-ca needs --tls-cert and --tls-key")
        if self.unprotected and not self.insecure:
            raise ValueError(
                f"listening on {self.unprotected[0]} needs encryption (--tls-cert, --tls-key) and"
                " authentication (--tokens or --tls-client-ca); --insecure goes without"
            )
        return self

    @property
    def unprotected(self) -> list[str]:
        """The addresses beyond loopback, if encryption or authentication is missing."""
        if self.tls_cert and (self.tokens or self.tls_client_ca):
            return []
        return [str(each) for each in (self.listen, self.ops_listen) if not is_loopback(each.host)]


def load_settings(flags: dict[str, object]) -> Settings:
    """Reads the environment, which flags that are not None override. Raises `InputError`."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)  # type: ignore[arg-type]
    except ValidationError as invalid:
        problems = []
        for error in invalid.errors():
            name = str(error["loc"][0]) if error["loc"] else ""
            where = f"--{name.replace('_', '-')}" if name in given else f"LOTGATE_{name.upper()}"
            message = error["msg"].replace("Input should", "must")
            cause = error.get("ctx", {}).get("error") or message
            problems.append(Problem(where if name else "", str(cause)))
        raise InputError(problems) from None
