"""The Python README's code, run as one program against a real sidecar."""

import re

from tests.clients.drivers import PYTHON
from tests.support.programs import ROOT, run

A_BROWSER_LOGS_IN = """
import base64, json

def base64url(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")

challenge, _, [set_cookie] = begin_login(None, "alice@example.com")
client_data = base64url(json.dumps({"challenge": base64url(challenge)}).encode())
finished = finish_login(set_cookie.split(";")[0], {"response": {"clientDataJSON": client_data}})
assert finished == (challenge, "alice@example.com")
"""


def test_the_code_logs_in_and_prints_what_its_comments_say(sidecar):
    readme = (ROOT / "client/python/README.md").read_text("utf-8")
    program = "\n".join(re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL))
    promised = re.findall(r"print\(.*\)  # (.*)", program)
    assert promised
    done = run(PYTHON, "-c", program + A_BROWSER_LOGS_IN, env=sidecar.env, cwd=sidecar.folder)
    assert done.stdout.splitlines() == promised
