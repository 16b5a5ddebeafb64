"""Headless Chromium, driven through the DevTools protocol on a pair of pipes."""

import base64
import json
import os
import select
import subprocess
from contextlib import contextmanager

FLAGS = """--headless --no-sandbox --remote-debugging-pipe --no-first-run --disable-extensions
--disable-background-networking --disable-component-update --disable-dev-shm-usage
--no-proxy-server --disable-gpu --enable-unsafe-swiftshader --window-size=1280,900"""
PATIENCE_S = 300


class Tab:
    def __init__(self, commands, replies):
        self.commands, self.replies, self.unread = commands, replies, b""
        self.calls, self.session, self.events = 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.replies], [], [], PATIENCE_S)[0], "Chromium is silent"
            chunk = os.read(self.replies, 1 << 20)
            assert chunk, "Chromium has ended"
            self.unread += chunk
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method, **params):
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": params, **self.session}
        os.write(self.commands, json.dumps(message).encode() + b"\0")
        while (reply := self.receive()).get("id") != self.calls:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def heard(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.heard("Page.loadEventFired"):
            self.receive()

    def value(self, script):
        reply = self.call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def screenshot(self, **options):
        return base64.b64decode(self.call("Page.captureScreenshot", **options)["data"])

    def errors(self):
        return [
            *self.heard("Runtime.exceptionThrown"),
            *(call for call in self.heard("Runtime.consoleAPICalled") if call["type"] == "error"),
            *(log for log in self.heard("Log.entryAdded") if log["entry"]["level"] == "error"),
        ]


@contextmanager
def chromium(profile):
    (its_commands, commands), (replies, its_replies) = os.pipe(), os.pipe()
    # It takes its commands on descriptor 3 and replies on 4. No name resolves, so it is offline.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    flags = [*FLAGS.split(), "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={profile}"]
    browser = subprocess.Popen([*shell, "chromium", *flags], stdin=its_commands, stdout=its_replies)
    os.close(its_commands)
    os.close(its_replies)
    try:
        yield Tab(commands, replies)
    finally:
        browser.terminate()
        browser.wait(PATIENCE_S)
        os.close(commands)
        os.close(replies)
