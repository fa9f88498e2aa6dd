"""The Python README's code, run as one program against a real sidecar."""

import re

from tests.clients.drivers import PYTHON
from tests.support.programs import ROOT, run

A_BROWSER_LOGS_IN = """
import base64, json
from types import SimpleNamespace

def base64url(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")

# The client's oldest Python has no framework. test_cookies_frameworks.py uses the real objects.
request = SimpleNamespace(headers={})
response = SimpleNamespace(
    set_cookie=lambda name, value, **_: request.headers.update(Cookie=f"{name}={value}")
)
challenge, timeout_ms = begin_login(request, response, "alice@example.com")
assert timeout_ms > 300_000
client_data = base64url(json.dumps({"challenge": base64url(challenge)}).encode())
finished = finish_login(request, {"response": {"clientDataJSON": client_data}})
assert finished == (challenge, "alice@example.com")
"""


def test_the_code_logs_in_and_prints_what_its_comments_say(sidecar):
    readme = (ROOT / "client/python/README.md").read_text("utf-8")
    program = "\n".join(re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL))
    promised = re.findall(r"print\(.*\)  # (.*)", program)
    assert promised
    done = run(PYTHON, "-c", program + A_BROWSER_LOGS_IN, env=sidecar.env, cwd=sidecar.folder)
    assert done.stdout.splitlines() == promised
