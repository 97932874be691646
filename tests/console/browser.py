"""Headless Chromium, driven through ChromeDriver's WebDriver protocol."""
import base64
import json
import os
import re
import shutil
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
ENTER, CONTROL, RELEASE = "\ue007", "\ue009", "\ue000"
PATIENCE_SECONDS = 60
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-lcd-text"]

direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def is_installed() -> bool:
    return all(shutil.which(program) for program in ("chromium", "chromedriver"))


def call(url: str, body: object = None, method: str = "POST") -> Any:
    request = urllib.request.Request(url, json.dumps(body or {}).encode(), method=method)
    try:
        with direct.open(request, timeout=2 * PATIENCE_SECONDS) as response:
            return json.load(response)["value"]
    except urllib.error.HTTPError as error:
        raise AssertionError(json.load(error)["value"]["message"]) from None


class Browser:
    def __init__(self, session: str) -> None:
        self.session = session

    def open(self, url: str) -> None:
        for each in ("about:blank", url):
            call(f"{self.session}/url", {"url": each})

    def evaluate(self, expression: str, *arguments: object) -> Any:
        return call(f"{self.session}/execute/sync", {"script": f"return {expression}", "args": arguments})

    def devtools(self, command: str, **parameters: object) -> Any:
        return call(f"{self.session}/goog/cdp/execute", {"cmd": command, "params": parameters})

    def log(self, kind: str) -> list[Any]:
        """What has been logged since the last call."""
        return list(call(f"{self.session}/se/log", {"type": kind}))

    def texts(self, selector: str) -> list[str]:
        found = "[...document.querySelectorAll(arguments[0])]"
        return list(self.evaluate(f"{found}.map((each) => each.textContent)", selector))

    def wait_for(self, selector: str, text: str = "") -> Any:
        """The first visible element that fits the selector and holds the text."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            found = self.evaluate("[...document.querySelectorAll(arguments[0])].find((each) => "
                                  "each.checkVisibility() && each.textContent.includes(arguments[1]))",
                                  selector, text)
            if found:
                return found
            time.sleep(0.03)
        raise AssertionError(f"no {selector} holds {text!r}:\n{self.evaluate('document.body.innerText')[:2000]}")

    def click(self, selector: str, text: str = "") -> None:
        call(f"{self.session}/element/{self.wait_for(selector, text)[ELEMENT]}/click")

    def press(self, keys: str) -> None:
        focused = self.evaluate("document.activeElement")[ELEMENT]
        call(f"{self.session}/element/{focused}/value", {"text": keys})

    def enter_query(self, text: str) -> None:
        self.evaluate("document.querySelector('.CodeMirror').CodeMirror.setValue(arguments[0])", text)

    def run_query(self, action: str = "#run") -> None:
        self.click(action)
        self.wait_for("#result-card[aria-busy=false]")

    def emulate(self, width: int, height: int, scheme: str = "light") -> None:
        self.devtools("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1,
                      mobile=False)
        self.devtools("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def screenshot(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self.devtools("Page.captureScreenshot")["data"]))


@contextmanager
def start_browser(folder: Path) -> Iterator[Browser]:
    """All that the browser writes, downloads included, goes into the folder."""
    flags = FLAGS + [f"--user-data-dir={folder}/profile"] + (["--no-sandbox"] if os.geteuid() == 0 else [])
    wanted = {"goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
              "goog:chromeOptions": {"binary": shutil.which("chromium"), "args": flags,
                                     "prefs": {"download.default_directory": str(folder)}}}
    with subprocess.Popen(["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True,
                          env={**os.environ, "HOME": str(folder), "TMPDIR": str(folder)}) as driver:
        try:
            assert driver.stdout
            ports = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            sessions = f"http://127.0.0.1:{next(filter(None, ports))[1]}/session"
            session = f"{sessions}/{call(sessions, {'capabilities': {'alwaysMatch': wanted}})['sessionId']}"
            try:
                yield Browser(session)
            finally:
                call(session, method="DELETE")
        finally:
            driver.terminate()
