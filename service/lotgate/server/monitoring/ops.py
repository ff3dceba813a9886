"""The operations port: probes, metrics and the live page. All but the probes need a token."""

import asyncio
import base64
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from lotgate.server.page.handlers import routes as page_routes
from lotgate.server.page.reader import READER, Reader
from lotgate.server.refusals import Reason
from lotgate.server.rpc.tokens import ALL_RIGHTS, Rights, Tokens, bearer_token
from lotgate.server.settings import Settings, is_loopback
from lotgate.wire.errors import ServiceError

_PROBES = ("/healthz", "/readyz")
_STATUS = {"TOKEN_INVALID": 401, "ACCESS_DENIED": 403, "FACTORY_NOT_FOUND": 404}
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="lotgate: any name, and a token as the password"'}


def ops_application(
    settings: Settings,
    tokens: Tokens | None,
    metrics: CollectorRegistry,
    unready: Callable[[], str | None],
    reader: Callable[[Rights], Reader],
) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if request.path not in _PROBES:
                rights = _rights(request, settings, tokens)
                if request.path == "/metrics":
                    rights.require("*")
                request[READER] = reader(rights)
            return await handler(request)
        except ServiceError as error:
            status = _STATUS.get(error.reason, 503)
            headers = _CHALLENGE if status == 401 else None
            return web.Response(status=status, text=f"{error}\n", headers=headers)

    async def alive(_: web.Request) -> web.Response:
        """Answered by the loop that answers calls, so it falls silent if that hangs."""
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        cause = unready()
        return web.Response(status=503 if cause else 200, text=f"{cause or 'ok'}\n")

    async def scrape(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        body = await asyncio.to_thread(encode, metrics)
        return web.Response(body=body, headers={"Content-Type": content_type})

    application = web.Application(middlewares=[guard])
    application.add_routes(
        [web.get("/healthz", alive), web.get("/readyz", ready), web.get("/metrics", scrape)]
    )
    application.add_routes(page_routes)
    return application


def _rights(request: web.Request, settings: Settings, tokens: Tokens | None) -> Rights:
    if settings.tls_client_ca and not request.get_extra_info("peercert"):
        raise Reason.ACCESS_DENIED.error("this service needs a client certificate")
    if tokens:
        return tokens.rights_of(_token(request.headers.get("Authorization", "")))
    # Any web site could point its own name at loopback, and so read an open port.
    open_on_loopback = not settings.tls_cert and is_loopback(settings.ops_listen.host)
    if open_on_loopback and not settings.insecure and not _names_loopback(request):
        raise Reason.ACCESS_DENIED.error("with no tokens, use the name localhost or 127.0.0.1")
    return ALL_RIGHTS


def _names_loopback(request: web.Request) -> bool:
    try:
        return is_loopback(request.url.host or "")
    except ValueError:
        return False


def _token(header: str) -> str:
    scheme, _, credentials = header.partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return base64.b64decode(credentials).decode().partition(":")[2]
    return bearer_token(header)
