"""Headless Chromium, driven through its DevTools pipe, with no way to reach a network."""

import base64
import json
import os
import select
import shutil
import signal
import subprocess
import sys

import pytest

PATIENCE = 180  # seconds for any one answer
FLAGS = (
    *("--headless", "--remote-debugging-pipe", "--no-first-run", "--hide-scrollbars"),
    "--no-sandbox",  # which cannot work for root, as in a container
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
    *("--no-startup-window", "--disable-extensions"),
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup",  # which take seconds to load
    *("--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"),
    *("--disable-gpu", "--enable-unsafe-swiftshader"),  # WebGL with no graphics card
)
# Chromium wants its pipes at descriptors 3 and 4.
WITH_PIPES = ("sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh")
READY = "document.readyState === 'complete' && location.href"
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def find_chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None or sys.platform == "win32":
        reason = "needs Chromium: apt-get install chromium"
        if os.environ.get("CI") or os.environ.get("CQNAM_REQUIRE_CHROMIUM"):
            pytest.fail(reason)
        pytest.skip(reason)
    return path


class Browser:
    """One tab. `errors` and `requests` gather what the open page has complained of and fetched."""

    def __init__(self, profile):
        # A sanitizer's runtime is for our own code.
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        self.process = subprocess.Popen(
            [*WITH_PIPES, find_chromium(), *FLAGS, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,
        )
        self.unread, self.count, self.session = bytearray(), 0, {}
        self.errors, self.requests, self.loaded = [], [], False

    def __enter__(self):
        try:
            target = self.call("Target.createTarget", url="about:blank")
            self.session = self.call("Target.attachToTarget", **target, flatten=True)
            for domain in ("Page", "Runtime", "Log", "Network"):
                self.call(f"{domain}.enable")
            self.resize(1300, 900)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        with self.process:
            os.killpg(self.process.pid, signal.SIGKILL)

    def call(self, method, **parameters):
        self.count += 1
        message = {"id": self.count, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (answer := self.receive()).get("id") != self.count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def receive(self):
        pipe = self.process.stdout.fileno()
        while b"\0" not in self.unread:
            assert select.select([pipe], [], [], PATIENCE)[0], "Chromium does not answer"
            chunk = os.read(pipe, 1 << 20)
            assert chunk, "Chromium has ended"
            self.unread += chunk
        text, _, self.unread = self.unread.partition(b"\0")
        message = json.loads(text)
        event, details = message.get("method"), message.get("params", {})
        level = details.get("entry", {}).get("level", details.get("type"))
        if event == "Runtime.exceptionThrown" or level == "error":
            self.errors.append(details)
        elif event == "Network.requestWillBeSent":
            self.requests.append(details["request"]["url"])
        self.loaded |= event == "Page.loadEventFired"
        return message

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def open(self, page):
        self.errors, self.requests, self.loaded = [], [], False
        self.call("Page.navigate", url=page.as_uri())
        while not (self.loaded and self.value(READY) == page.as_uri()):
            self.receive()
        self.value(TWO_FRAMES)

    def value(self, expression):
        answer = self.call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression="e.textContent"):
        """The expression's value for each element `e` that matches."""
        return self.value(f"[...document.querySelectorAll({selector!r})].map(e => {expression})")

    def choose(self, selector, number):
        """Pick an option in every menu that matches."""
        self.each(selector, f"(e.selectedIndex = {number}, e.dispatchEvent(new Event('change')))")
        self.value(TWO_FRAMES)

    def screenshot(self, **clip):
        """PNG bytes of the window, or of the part at `x`, `y`, `width` and `height`."""
        part = {"clip": clip | {"scale": 1}} if clip else {}
        return base64.b64decode(self.call("Page.captureScreenshot", **part)["data"])
