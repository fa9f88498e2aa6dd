"""Drives any language's client through a small program, so that one suite tests them all.

A driver runs as `DRIVER SOCKET [--no-batching] [--no-retries]`, makes one client, and prints
`{"ready":true}`. Each line of its input is a call, which it starts at once, without waiting for
the earlier ones:

    {"id": 1, "op": "issue", "user_id": "", "purpose": "", "ttl_ms": 1, "timeout_ms": 1}
    {"id": 2, "op": "verify", "user_id": "", "purpose": "", "challenge": "", "token": ""}
    {"id": 3, "op": "health"}
    {"id": 4, "op": "begin", "secure": true, "cookie_headers": [""], "user_id": "", "purpose": "",
     "ttl_ms": 1}
    {"id": 5, "op": "finish", "secure": true, "cookie_headers": [""], "client_data_json": "",
     "purpose": "", "expected_user": ""}

`begin` and `finish` go to a `ChallengeCookies` on that client. `cookie_headers` has one text for
each Cookie header of the request, and may be empty. A text that fits in Latin-1 stands for those
bytes, as servers decode a header. Any other text stands for its UTF-8.

`ttl_ms`, `timeout_ms` and `expected_user` may be absent. Each call gets one line of output when it
ends:

    {"id": 1, "challenge": "", "token": "", "challenge_hex": "", "expire_ms": 1, "key_id": ""}
    {"id": 2, "challenge_hex": "", "expire_ms": 1, "key_id": ""}
    {"id": 3, "serving": true}
    {"id": 4, "challenge": "", "challenge_hex": "", "timeout_ms": 1, "set_cookies": [""]}
    {"id": 5, "challenge": "", "challenge_hex": "", "user_id": ""}
    {"id": 6, "error": "rejected" | "unavailable" | "invalid", "reason": "", "message": ""}

In Go and Java, `set_cookies` is what the only writer of cookies put on a response.
`error` is the type of the client's error, and `reason` is empty if it has none.
The driver exits when its input ends.

TEST_CLIENT_PYTHON names another interpreter for the Python clients, such as their oldest.
"""

import itertools
import json
import os
import subprocess
import sys
import threading
from concurrent.futures import Future
from pathlib import Path

import pytest

from tests.support import released
from tests.support.builds import TOOLS, build
from tests.support.programs import environment

PYTHON = os.environ.get("TEST_CLIENT_PYTHON") or sys.executable
LANGUAGES = ["python", "asyncio", *(pytest.param(name, marks=pytest.mark.slow) for name in TOOLS)]

every_client = pytest.mark.parametrize("language", LANGUAGES)


def command(language):
    if language in TOOLS:
        return [build(language) / "driver"]
    return [PYTHON, Path(__file__).with_name("python_driver.py"), language]


def released_command(language, version="0.1.0"):
    tree = released.tree(version)
    if language in TOOLS:
        return [build(language, tree) / "driver"]
    variables = [f"{name}={value}" for name, value in released.env(version).items()]
    return ["env", *variables, sys.executable, tree / "tests/clients/python_driver.py", language]


class Driver:
    """`command` gives the words that start a language's driver. Threads may share a driver."""

    def __init__(self, language, socket, *flags, command=command):
        self._process = subprocess.Popen(
            [*command(language), socket, *flags],
            env=environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        assert json.loads(self._process.stdout.readline()) == {"ready": True}
        self._ids = itertools.count()
        self._pending = {}
        self._writing = threading.Lock()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def start_all(self, calls):
        """Start the calls together, and return a future for each."""
        futures, lines = [], []
        for call in calls:
            number = next(self._ids)
            futures.append(self._pending.setdefault(number, Future()))
            lines.append(json.dumps({"id": number, "user_id": "", "purpose": "", **call}) + "\n")
        with self._writing:
            self._process.stdin.write("".join(lines))
            self._process.stdin.flush()
        return futures

    def start(self, op, **fields):
        return self.start_all([{"op": op, **fields}])[0]

    def call(self, op, **fields):
        return self.start(op, **fields).result(30)

    def call_all(self, calls):
        return [future.result(60) for future in self.start_all(calls)]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.stdin.close()
        try:
            self._process.wait(20)
        finally:
            self._process.kill()
            self._reader.join()
            self._process.stdout.close()

    def _read(self):
        for line in self._process.stdout:
            reply = json.loads(line)
            self._pending.pop(reply["id"]).set_result(reply)
        for future in list(self._pending.values()):
            future.set_exception(EOFError("the driver ended without an answer"))


def outcome(reply):
    """ "OK", or the error's type and reason."""
    return f"{reply['error']} {reply['reason']}".strip() if "error" in reply else "OK"


def seal_of(issued):
    return {"challenge": issued["challenge"], "token": issued["token"]}
