"""The secret of `--token`: a request without it gets nothing but a form that asks for it.

As in Jupyter, the secret comes once in the address and is then kept in a cookie.
"""

import secrets
from urllib.parse import urlencode

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_FORM = """<!doctype html><html lang="en"><title>ptmdb</title>
<body style="font: 1rem sans-serif; max-width: 32rem; margin: 5rem auto">
<h1>This dashboard needs its token</h1>
<p>Open the whole address that <code>ptmdb dashboard</code> printed, or paste its token here.
The token changes whenever the dashboard is started.</p>
<form><input name="token" type="password" aria-label="Token" autofocus> <button>Open</button></form>
"""


class TokenGuard:
    """ASGI middleware before all of Streamlit: its pages, websocket, uploads and downloads."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._cookie = f"ptmdb-token-{port}"  # a browser shares cookies among a host's ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app if scope["type"] == "lifespan" else self._answer(HTTPConnection(scope))
        await answer(scope, receive, send)

    def _answer(self, request: HTTPConnection) -> ASGIApp:
        is_http = request.scope["type"] == "http"
        if is_http and self._is_token(request.query_params.get("token", "")):
            return self._admission(request)
        if self._is_token(request.cookies.get(self._cookie, "")):
            return self._app
        return HTMLResponse(_FORM, 403) if is_http else WebSocketClose(1008)

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.strip().encode(errors="replace"), self._token.encode())

    def _admission(self, request: HTTPConnection) -> Response:
        """Take the secret out of the address, so that a copied link does not give it away."""
        view = [pair for pair in request.query_params.multi_items() if pair[0] != "token"]
        response = RedirectResponse(f"?{urlencode(view)}", 303)
        response.set_cookie(self._cookie, self._token, httponly=True, samesite="lax")
        return response
