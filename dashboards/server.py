"""Starting Streamlit, with everything that would reach the network turned off."""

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
    store: Path, host: str, port: int, *, is_writable: bool, host_names: Sequence[str]
) -> None:
    """Serve until interrupted. If `host_names` is not empty, other Host headers are refused."""
    from streamlit import net_util
    from streamlit.web import bootstrap

    # To check a cross-origin request, Streamlit would ask a web service for our address.
    for name in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, name, lambda: None)
    options = _OPTIONS | {
        "server.address": host,
        "server.port": port,
        "server.maxUploadSize": 2000 if is_writable else 0,  # MB
        "server.allowedHosts": list(host_names),
    }
    bootstrap.load_config_options(options)
    _warm_up()
    script = Path(__file__).with_name("frame") / "script.py"
    arguments = [str(store.absolute()), "writable" if is_writable else "read-only"]
    bootstrap.run(str(script), False, arguments, options)
