"""The Plotly figures that the dashboards, notebooks and the HTML report share."""
