"""Usage: python3 tests/console/pictures.py PROGRAMS FOLDER

Takes pictures of the console's views, in light, in dark and at a phone's width. scripts/pictures runs it.
"""
import subprocess
import sys
import tempfile
import threading
import time
import urllib.parse
from pathlib import Path

from browser import Browser, direct, start_browser
from serving import start_server

UNIVERSITIES, QUERIES = "2", "4000"
UNADAPTED_SECONDS, SECONDS, PAUSE = 8, 22, 0.01
LOOKS = {"light": (1280, "light"), "dark": (1280, "dark"), "phone": (390, "light")}
HEIGHTS = {"query": 900, "browse": 640, "cluster": 900, "phone": 1500}


def run_workload(url: str, queries: list[str], stop: threading.Event) -> None:
    """It starts with no-adapt, or the store would have adapted before the chart's first point."""
    adapts_from = time.monotonic() + UNADAPTED_SECONDS
    for query in queries:
        form = {"query": query, **({"no-adapt": "true"} if time.monotonic() < adapts_from else {})}
        with direct.open(url + "sparql", urllib.parse.urlencode(form).encode()) as response:
            response.read()
        if stop.wait(PAUSE):
            return


def take(browser: Browser, view: str, folder: Path) -> None:
    for look, (width, scheme) in LOOKS.items():
        browser.emulate(width, HEIGHTS.get(look, HEIGHTS[view]), scheme)
        browser.evaluate("[document.activeElement.blur(), scrollTo(0, 0)]")
        time.sleep(0.5)
        path = folder / f"console-{view}-{look}.png"
        browser.screenshot(path)
        subprocess.run(["pngquant", "--force", "--nofs", "--strip", "--output", path, path], check=True)
    browser.emulate(LOOKS["light"][0], HEIGHTS[view])


def show_queries(browser: Browser) -> None:
    for example, runs in (("Most frequent", 1), ("Members of", 1), ("A join", 6)):
        browser.click("#examples button", example)
        for _ in range(runs):
            browser.run_query()
            time.sleep(0.5)


def main(programs: Path, folder: Path) -> None:
    def generate(*arguments: str) -> str:
        return subprocess.check_output([programs / "phd-gen", *arguments], text=True)

    with tempfile.TemporaryDirectory() as scratch, start_browser(Path(scratch)) as browser:
        browser.devtools("Emulation.setScrollbarsHidden", hidden=True)
        data = generate("lubm", UNIVERSITIES)
        for view in ("query", "cluster"):
            Path(scratch, f"{view}.nt").write_text(data)
        with start_server(programs, Path(scratch, "query.nt")) as url:
            browser.emulate(LOOKS["light"][0], HEIGHTS["query"])
            browser.open(url)
            show_queries(browser)
            take(browser, "query", folder)
            browser.click("#result td:nth-child(3) a")
            browser.wait_for("#incoming td")
            take(browser, "browse", folder)
        with start_server(programs, Path(scratch, "cluster.nt")) as url:
            store = Path(scratch, "cluster.store")
            subprocess.check_call([programs / "phd-admin", "config", store, "max-replication", "2"])
            queries = generate("workload", QUERIES, "--universities", UNIVERSITIES).splitlines()
            stop = threading.Event()
            client = threading.Thread(target=run_workload, args=(url, queries, stop))
            client.start()
            try:
                time.sleep(SECONDS)
                browser.open(url + "#cluster")
                browser.wait_for(".tree")
                take(browser, "cluster", folder)
            finally:
                stop.set()
                client.join()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
