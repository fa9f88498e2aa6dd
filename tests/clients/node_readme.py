"""The snippets of the Node client's README, and the settings that it links to."""

import re

from tests.support.programs import ROOT

CLIENT = ROOT / "client/node"
_TEXT = (CLIENT / "README.md").read_text("utf-8")
_GUIDE = (ROOT / "docs/integrating.md").read_text("utf-8")

INSTALL, ESM, ESM_OUTPUT, FAKE, COMMONJS, COMMONJS_OUTPUT = re.findall(
    r"^```\w+\n(.*?)^```", _TEXT, re.M | re.S
)
[FAKE_TIMERS] = re.findall(r"`(jest\.useFakeTimers.*?)`", _GUIDE)
[PASS_THROUGH] = re.findall(r'`("globalPassThroughEnv.*?)`', _GUIDE)
