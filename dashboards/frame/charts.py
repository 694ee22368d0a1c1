"""Shows a Plotly figure, and reports which of its points was clicked."""

import re
from typing import Any

import plotly.graph_objects as go
import streamlit as st


def show(figure: go.Figure, name: str, file_name: str = "") -> Any:
    """Draw a figure. Returns the first `customdata` of a point just clicked, or None."""
    key = f"chart-{name}"

    def remember_click() -> None:
        points = st.session_state[key]["selection"]["points"]
        st.session_state[f"{key}-click"] = [p["customdata"] for p in points if "customdata" in p]

    st.plotly_chart(
        figure,
        key=key,
        theme=None,
        height=figure.layout.height,
        on_select=remember_click,
        selection_mode="points",
        config={
            "displaylogo": False,
            "showSendToCloud": False,
            "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
            "toImageButtonOptions": {"format": "svg", "filename": _safe(file_name or name)},
        },
    )
    clicked = st.session_state.pop(f"{key}-click", None)
    return clicked[-1][0] if clicked else None


def export_buttons(name: str, file_name: str) -> None:
    """Buttons that save a chart as SVG or PNG, as it is zoomed. `name` is not users' text."""
    buttons = "".join(
        f"<button class='export' data-chart='{name}' data-file='{_safe(file_name)}' "
        f"data-format='{extension}'>Save {extension.upper()}</button>"
        for extension in ("svg", "png")
    )
    st.html(buttons + _EXPORT, unsafe_allow_javascript=True, width="content")


def _safe(file_name: str) -> str:
    return re.sub(r"[^\w.]+", "-", file_name).strip("-.")[:100]


_EXPORT = """<script>
window.exportChart ??= event => {
    const {chart, file, format} = event.target.closest?.(".export")?.dataset ?? {};
    const plot = chart && document.querySelector(`.st-key-chart-${chart} .js-plotly-plot`);
    if (plot) window.Plotly.downloadImage(plot, {
        format, filename: file, scale: format === "png" ? 3 : 1,
        width: plot.clientWidth, height: plot.clientHeight,
    });
};
document.addEventListener("click", window.exportChart);
</script>"""
