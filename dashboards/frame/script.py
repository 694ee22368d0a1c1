"""What Streamlit runs, anew for each click."""

from ptmdb.dashboards.frame import layout

if __name__ == "__main__":
    layout.show()
