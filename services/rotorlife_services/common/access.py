"""Who may use a service's routes."""

import secrets
from urllib.parse import urlsplit

from fastapi import HTTPException, Request
from fastapi.security import HTTPBearer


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
        if bearer is None or not secrets.compare_digest(bearer.credentials.encode(), self._token.encode()):
            raise HTTPException(401, "send the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})
