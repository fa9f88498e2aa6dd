"""docs/another-language.md and the Ruby README, run as a reader would paste them."""

import json
import re

from tests.support import guide
from tests.support.builds import build
from tests.support.programs import ROOT, free_port, require
from tests.support.visitor import Visitor
from tests.support.websites import Website

PAGE = "another-language.md"
TEXT = (ROOT / "docs" / PAGE).read_text("utf-8")


def test_the_ruby_snippet_prints_what_the_page_says(folder):
    for program in ("ruby", "grpc_tools_ruby_protoc"):
        require(program)
    guide.save("Try it in Ruby", "ruby", folder, PAGE)
    [script] = guide.blocks("Try it in Ruby", "sh", PAGE)
    promised = re.search(r"It prints `(.*)`, and then `(.*)`", TEXT).groups()
    assert tuple(guide.shell(script, folder).splitlines()) == promised


def test_the_page_lists_the_statuses_that_the_service_config_retries():
    config = json.loads((ROOT / "protos/signer/v1/ceremonies_service_config.json").read_text())
    listed = re.findall(r"`(\w+)`", re.search(r"Repeat a call that ends with [^.]*", TEXT)[0])
    assert listed == config["methodConfig"][0]["retryPolicy"]["retryableStatusCodes"]


def test_the_ruby_readme_starts_a_site():
    build("ruby")  # Takes the lock, so that the README's `make build` has nothing left to write.
    folder, port = ROOT / "client/ruby", free_port()
    script = re.search(r"```sh\n(.*?)```", (folder / "README.md").read_text(), re.DOTALL)[1]
    script = guide.replaced(script, "passkey-signer exec", "exec passkey-signer exec")
    with Website(["sh", "-ec", script], port, folder, PORT=port) as site:
        visitor = Visitor(site).register()
        assert visitor.sign_in() == visitor.welcome
