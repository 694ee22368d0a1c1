"""Starting Streamlit, with everything that would reach the network turned off."""

import contextlib
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

_OPTIONS = {
    "browser.gatherUsageStats": False,
    "client.disableDataExport": True,  # its CSV would let a spreadsheet run a title as a formula
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "global.developmentMode": False,
    "global.disableWidgetStateDuplicationWarning": True,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,  # a full collection after every click and every poll
    "server.baseUrlPath": "",
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "theme.base": "light",
    "theme.baseFontSize": 15,
    "theme.headingFontSizes": ["1.9rem", "1.35rem", "1.1rem"],
    "theme.metricValueFontSize": "1.5rem",
    "theme.primaryColor": "#0072B2",
}


def _warm_up() -> None:
    """Import pandas and Plotly now, so that the first page does not wait for them."""
    import_module("pandas")
    style = import_module("ptmdb.plots.style")
    style.figure([{"type": "bar"}, style.points([], [])], 100, xaxis=style.axis("")).to_json()


def serve(
    store: Path,
    host: str,
    port: int,
    *,
    is_writable: bool,
    host_names: Sequence[str],
    token: str | None,
) -> None:
    """Serve until interrupted. If `host_names` is not empty, other Host headers are refused."""
    import streamlit as st
    from starlette.middleware import Middleware
    from streamlit import net_util

    from ptmdb.dashboards.access import TokenGuard

    # To check a cross-origin request, Streamlit would ask a web service for our address.
    for name in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, name, lambda: None)
    options = _OPTIONS | {
        "server.address": host,
        "server.port": port,
        "server.maxUploadSize": 2000 if is_writable else 0,  # MB
        "server.allowedHosts": list(host_names),
    }
    _warm_up()
    script = Path(__file__).with_name("frame") / "script.py"
    sys.argv = [str(script), str(store.absolute()), "writable" if is_writable else "read-only"]
    guards = [Middleware(TokenGuard, token, port)] if token else []
    with contextlib.suppress(KeyboardInterrupt):
        st.App(script, middleware=guards).run(config=options)
