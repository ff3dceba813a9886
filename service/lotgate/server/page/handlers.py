"""The page's files and its data. Users' text travels only as JSON, never inside markup."""

import asyncio
import json
from pathlib import Path

from aiohttp import web

from lotgate.server.page.data import PageQuery
from lotgate.server.page.reader import READER
from lotgate.server.page.view import view

routes = web.RouteTableDef()

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {path.name: path for path in (Path(__file__).parent / "static").iterdir()}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@routes.get("/")
@routes.get("/page/{file}")
async def static(request: web.Request) -> web.Response:
    path = _FILES.get(request.match_info.get("file", "index.html"))
    if path is None or path.suffix not in _TYPES:
        raise web.HTTPNotFound
    return web.Response(
        text=path.read_text("utf-8"), content_type=_TYPES[path.suffix], headers=_HEADERS
    )


@routes.get("/page.json")
async def data(request: web.Request) -> web.Response:
    reader = request[READER]
    names = reader.names()
    name = request.query.get("factory") or next(iter(names), None)
    query, shown = PageQuery.of(request.query), None
    if name is not None:
        # A large plan takes a while to boil down, and this loop also answers calls.
        shown = await asyncio.to_thread(view, await reader.data(name), query)
    text = await asyncio.to_thread(json.dumps, {"factories": names, "factory": shown})
    return web.json_response(text=text, headers=_HEADERS)
