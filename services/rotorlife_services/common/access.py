"""Who may use a service's routes."""

import hmac
import ipaddress
import secrets
import time
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from fastapi.security import HTTPBearer

from rotorlife.durations import DAY_S

COOKIE, LOGGED_IN_S = "rotorlife_reader", 7 * DAY_S


class BearerGuard(HTTPBearer):
    """A dependency of routes. Without a token it lets everyone in but other sites' pages."""

    def __init__(self, token: str | None) -> None:
        super().__init__(scheme_name="HTTPBearer", auto_error=False)
        self._token = token

    async def __call__(self, request: Request) -> None:  # type: ignore[override]
        if self._token is None:
            # Any web page can make a browser post to loopback.
            if "origin" in request.headers and urlsplit(request.headers["origin"]).netloc != request.url.netloc:
                raise HTTPException(403, "requests from other sites' pages need a token")
            return
        bearer = await super().__call__(request)
        if bearer is None or not _is_same(bearer.credentials, self._token):
            raise HTTPException(401, "send the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})


class ReaderGuard(BearerGuard):
    """For routes that only read. A browser that has logged in shows a cookie instead, which can send no samples."""

    def __init__(self, token: str | None, host: str) -> None:
        super().__init__(token)
        self._is_local = is_loopback(host)

    async def __call__(self, request: Request) -> None:  # type: ignore[override]
        # Another site can point its own name at loopback, and would then count as this one.
        if self._token is None and not (self._is_local and is_loopback(request.url.hostname or "")):
            raise HTTPException(403, "under any name but loopback this needs a token: set ROTORLIFE_TOKEN")
        until_s, _, signature = request.cookies.get(COOKIE, "").partition(".")
        if not (self._token and _is_same(signature, self._signature(until_s)) and time.time() < int(until_s)):
            await super().__call__(request)

    def cookie_for(self, token: str) -> str | None:
        """None unless it is the right token. The cookie does not hold it, and ends when it is changed."""
        until_s = str(int(time.time()) + LOGGED_IN_S)
        return f"{until_s}.{self._signature(until_s)}" if self._token and _is_same(token, self._token) else None

    def _signature(self, until_s: str) -> str:
        return hmac.digest((self._token or "").encode(), f"reader until {until_s}".encode(), "sha256").hex()


def _is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(), secret.encode())


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
