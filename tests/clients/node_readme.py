"""The snippets of the Node client's README."""

import re

from tests.support.programs import ROOT

CLIENT = ROOT / "client/node"
_TEXT = (CLIENT / "README.md").read_text("utf-8")

INSTALL, ESM, ESM_OUTPUT, EXPRESS, FAKE, COMMONJS, COMMONJS_OUTPUT = re.findall(
    r"^```\w+\n(.*?)^```", _TEXT, re.M | re.S
)
[FAKE_TIMERS] = re.findall(r"`(jest\.useFakeTimers.*?)`", _TEXT)
[PASS_THROUGH] = re.findall(r'`("globalPassThroughEnv.*?)`', _TEXT)
