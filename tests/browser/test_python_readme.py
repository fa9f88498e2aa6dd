"""The Python README's code, run as one program against a real sidecar."""

import re
import sys

from tests.support.programs import ROOT, run


def test_the_code_prints_what_its_comments_say(sidecar):
    readme = (ROOT / "client/python/README.md").read_text("utf-8")
    program = "\n".join(re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL))
    promised = re.findall(r"print\(.*\)  # (.*)", program)
    assert promised
    done = run(sys.executable, "-c", program, env=sidecar.env, cwd=sidecar.folder)
    assert done.stdout.splitlines() == promised
