"""Headless Chromium, driven through ChromeDriver's WebDriver protocol."""
import base64
import json
import os
import re
import shutil
import signal
import subprocess
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

BROWSER = "chromium-headless-shell"
ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
ENTER, CONTROL, RELEASE = "\ue007", "\ue009", "\ue000"
PATIENCE_SECONDS = 60
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-lcd-text"]

# Finding and clicking are one step, so the page cannot change between them. What is covered takes no click.
AWAIT_ELEMENT = """
const [selector, text, clicks, seconds, done] = arguments, deadline = Date.now() + 1000 * seconds;
function isOnTop(element) {
  element.scrollIntoView({ block: "nearest", inline: "nearest" });
  const { x, y, width, height } = element.getClientRects()[0];
  return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}
(function look() {
  const found = [...document.querySelectorAll(selector)].find(
    (each) => each.checkVisibility() && each.textContent.includes(text) && (!clicks || isOnTop(each)));
  if (found && clicks) found.focus(), found.click();
  if (found || Date.now() > deadline) done(Boolean(found));
  else setTimeout(look, 10);
})();
"""

direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def is_installed() -> bool:
    return all(shutil.which(program) for program in (BROWSER, "chromedriver"))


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

    def wait_for(self, selector: str, text: str = "", clicks: bool = False) -> None:
        """Until a visible element fits the selector and holds the text."""
        arguments = [selector, text, clicks, PATIENCE_SECONDS]
        if not call(f"{self.session}/execute/async", {"script": AWAIT_ELEMENT, "args": arguments}):
            shown = self.evaluate("document.body.innerText")[:2000]
            raise AssertionError(f"no {selector} holds {text!r}:\n{shown}")

    def click(self, selector: str, text: str = "") -> None:
        self.wait_for(selector, text, clicks=True)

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
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.devtools("Emulation.setEmulatedMedia", features=features)

    def screenshot(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self.devtools("Page.captureScreenshot")["data"]))


@contextmanager
def start_browser(folder: Path) -> Iterator[Browser]:
    """All that the browser writes, downloads included, goes into the folder."""
    flags = FLAGS + [f"--user-data-dir={folder}/profile"] + ["--no-sandbox"] * (os.geteuid() == 0)
    wanted = {"browserName": "chrome-headless-shell", "timeouts": {"script": None},
              "goog:loggingPrefs": {"browser": "INFO", "performance": "ALL"},
              "goog:chromeOptions": {"binary": shutil.which(BROWSER), "args": flags}}
    with subprocess.Popen(["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True, process_group=0,
                          env={**os.environ, "HOME": str(folder), "TMPDIR": str(folder)}) as driver:
        try:
            assert driver.stdout
            ports = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            sessions = f"http://127.0.0.1:{next(filter(None, ports))[1]}/session"
            session = f"{sessions}/{call(sessions, {'capabilities': {'alwaysMatch': wanted}})['sessionId']}"
            try:
                browser = Browser(session)
                browser.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
                yield browser
            finally:
                call(session, method="DELETE")
        finally:
            os.killpg(driver.pid, signal.SIGKILL)  # the browser too, if it has hung
