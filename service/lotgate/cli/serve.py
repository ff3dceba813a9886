"""`lotgate serve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lotgate.factory.errors import InputError

_SECURITY = "Security"


def _flag(text: str, metavar: str, panel: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def serve(
    factories: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FACTORY", help="Files to create or update factories from."),
    ] = None,
    listen: Annotated[
        str | None,
        _flag("For gRPC. Port 0 takes a free one. Default: 127.0.0.1:50051.", "HOST:PORT"),
    ] = None,
    ops_listen: Annotated[
        str | None,
        _flag("For probes, metrics and the live page. Default: 127.0.0.1:9464.", "HOST:PORT"),
    ] = None,
    data: Annotated[
        Path | None, _flag("Keeps everything across restarts. Default: nothing is kept.", "DIR")
    ] = None,
    solver: Annotated[
        str | None,
        _flag(
            "auto (the default) takes Gurobi if its licence admits the model.", "auto|gurobi|highs"
        ),
    ] = None,
    workers: Annotated[
        int | None, _flag("Solver processes at most; more factories share them. Default: 8.", "N")
    ] = None,
    solve_margin: Annotated[
        float | None,
        _flag(
            "A worker is killed this long after planning.time_limit, or 20 times as long when it"
            " builds a model. Default: 15.",
            "SECONDS",
        ),
    ] = None,
    log_level: Annotated[str | None, _flag("Default: info.", "info|warning|error")] = None,
    tokens: Annotated[
        Path | None, _flag("TOML with bearer tokens and their rights.", "FILE", _SECURITY)
    ] = None,
    tls_cert: Annotated[
        Path | None, _flag("PEM certificate chain, for both ports.", "FILE", _SECURITY)
    ] = None,
    tls_key: Annotated[Path | None, _flag("Its PEM private key.", "FILE", _SECURITY)] = None,
    tls_client_ca: Annotated[
        Path | None, _flag("Admit only clients certified by this authority.", "FILE", _SECURITY)
    ] = None,
    insecure: Annotated[
        bool,
        typer.Option(
            "--insecure",
            help="Listen beyond loopback without encryption or authentication.",
            rich_help_panel=_SECURITY,
        ),
    ] = False,
) -> None:
    """Run the service. It prints its addresses as one line of JSON once it is ready.

    Every option is also an environment variable: --ops-listen is LOTGATE_OPS_LISTEN.
    """
    _serve(locals() | {"factories": factories or None, "insecure": insecure or None})


def _serve(flags: dict[str, object]) -> None:
    # Imported here, so that `lotgate --help` need not load a server.
    import asyncio

    from lotgate.factory.files import load_factory
    from lotgate.planning.formulations.choice import admit
    from lotgate.server import app
    from lotgate.server.monitoring import logs
    from lotgate.server.settings import load_settings

    settings = load_settings(flags)
    logs.configure(settings.log_level)
    factories = {}
    for path in settings.factories:
        factory = load_factory(path)
        try:
            if factory.name in factories:
                raise InputError.at("name", f"another file also defines {factory.name!r}")
            admit(factory)
        except InputError as error:
            raise error.within(f"{path}: ") from None
        factories[factory.name] = factory
    asyncio.run(app.run(settings, list(factories.values())))
