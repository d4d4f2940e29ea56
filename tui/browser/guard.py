"""Who may look: this laptop's own browser, or whoever has the token."""

import ipaddress
import secrets

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from processing.errors import InputError

SHORTEST_TOKEN = 8


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def token_for(host: str, given: str | None) -> str | None:
    """Beyond loopback there is always one: the given one, or a new one."""
    if given is None:
        return None if is_loopback(host) else secrets.token_urlsafe(12)
    if len(given) < SHORTEST_TOKEN or not (given.isascii() and given.isprintable()):
        raise InputError(f"--token needs at least {SHORTEST_TOKEN} plain characters.")
    return given


def guard(token: str | None) -> Middleware:
    """It stands before every route, the websocket included."""
    # The cookie is not the token, and is worth nothing once this server has stopped.
    cookie, ticket = f"doghouse-{secrets.token_hex(4)}", secrets.token_urlsafe()

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        origin = request.headers.get("Origin")
        if origin is not None and origin.partition("://")[2] != request.host:
            raise web.HTTPForbidden(text="Another site's page may not open this console.")
        if token is None:
            # A web page could otherwise point a name of its own at this laptop.
            if not is_loopback(request.url.host):
                raise web.HTTPForbidden(text="Open the address that doghouse serve printed.")
        elif not _same(request.cookies.get(cookie, ""), ticket):
            if not _same(request.query.get("token", ""), token):
                raise web.HTTPUnauthorized(text="Open the address with its ?token=.")
            if request.path == "/":
                response = await handler(request)
                response.set_cookie(cookie, ticket, httponly=True, samesite="Strict")
                return response
        return await handler(request)

    return guarded


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
