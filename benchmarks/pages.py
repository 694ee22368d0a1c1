"""How long each dashboard page takes on a store, in headless Chromium.

    python benchmarks/pages.py STORE

A page is timed, in seconds, from asking for it in an open tab until its plots are drawn. The first
round also loads code. Before the second, the store's file is touched, so that no answer comes from
the dashboard's cache; in the third, all of them do.
"""

import argparse
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import Page, sync_playwright

from ptmdb import Store


def views(store: Store) -> Iterator[tuple[str, dict[str, object]]]:
    samples = store.contents("samples")["sample"].to_pylist()
    half = min(len(samples) // 2, 10)
    peak = {"peak_id": store.report("shifts")["peak_id"][0].as_py()}
    yield from (
        ("overview", {}),
        ("modifications", {}),
        ("modifications", peak),
        ("modifications", {"view": "matrix"}),
        ("modifications", {"view": "sites"}),
        ("novel", {}),
        ("mutations", {}),
        ("compare", {"a": samples[:half], "b": samples[half : 2 * half]}),
        ("protein", {}),
        ("find", {"text": store.report("proteins")["accessions"][0].as_py().split(";")[0]}),
        ("find", {"text": "Oxidation"}),
        ("spectrum", {}),
        ("spectrum", peak | {"mirror": 1}),
        ("alignments", {}),
        ("fingerprints", {}),
        ("sql", {"query": "select * from runs"}),
        ("add", {}),
    )


def seconds(page: Page, name: str, view: dict[str, object]) -> float:
    """Goes there inside the open tab, as a click or the browser's Back button does."""
    query = urlencode(view, doseq=True)
    start = time.perf_counter()
    page.evaluate(
        "url => { history.pushState({}, '', url); dispatchEvent(new PopStateEvent('popstate')) }",
        f"/{'' if name == 'overview' else name}?{query}",
    )
    # A locator would look only every half second.
    drawn = f".drawn[data-page='{name}'][data-view='{query}']"
    page.wait_for_function("drawn => document.querySelector(drawn)", arg=drawn)
    page.wait_for_function(
        """!document.querySelector("[data-testid=stSkeleton]") && [...document.querySelectorAll(
            "[data-testid=stPlotlyChart]")].every(chart => chart.querySelector(".main-svg"))"""
    )
    if errors := page.locator(".notice.error").all_inner_texts():
        raise SystemExit(f"{name}: {errors[0]}")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description="Time each page of the dashboard.")
    parser.add_argument("store", type=Path)
    path = parser.parse_args().store
    wanted = list(views(Store(path)))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "ptmdb", "dashboard", str(path), "--port", str(port)]
    with subprocess.Popen(command) as server, sync_playwright() as playwright:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.2)
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(300_000)
            page.goto(f"http://127.0.0.1:{port}/add")
            page.locator(".drawn").wait_for(state="attached")
            print(f"{'page':<44}{'first':>8}{'uncached':>10}{'cached':>8}")
            for name, view in wanted:
                times = []
                for is_fresh in (True, True, False):
                    seconds(page, "add", {"view": "lists"})
                    if is_fresh:
                        path.touch()
                    times.append(seconds(page, name, view))
                label = f"{name} {urlencode(view, doseq=True)}"[:42]
                print(f"{label:<44}{times[0]:8.2f}{times[1]:10.2f}{times[2]:8.2f}", flush=True)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
