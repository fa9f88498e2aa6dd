"""Python and JavaScript read the RP ID and the origins in the same way."""

import json

import pytest

from recipes.shared.relying_party import RefusalError, RelyingParty
from tests.support.builds import build
from tests.support.programs import ROOT, run

SENDER = "https://www.example.com"
CASES = [
    ("example.com", [SENDER], "accepted"),
    ("Example.com", [" HTTPS://WWW.Example.com:443/ "], "accepted"),
    ("example.com", [f"{SENDER}:8443"], "FOREIGN_ORIGIN"),
    ("example.com", SENDER, "must be a list"),
    ("example.com", [], "at least one origin"),
    ("example.com", ["www.example.com"], "must be an origin like"),
    ("example.com", ["http://www.example.com"], "must be an origin like"),
    ("example.com", [f"{SENDER}/login"], "must be an origin like"),
    ("example.com", ["https://*.example.com"], "must be an origin like"),
    ("ample.com", [SENDER], "must be the domain of"),
    ("https://example.com", [SENDER], "must be the domain of"),
    ("www.example.com", [SENDER, "https://example.com"], "must be the domain of"),
]
SCRIPT = """
import { RelyingParty } from "./relying-party.js";

const [cases, origin] = JSON.parse(process.argv[1]);
for (const [rpId, origins] of cases) {
  try {
    const headers = new Headers({ origin, "content-type": "application/json" });
    new RelyingParty({ rpId, origins }).checkSender(headers);
    console.log("accepted");
  } catch (error) {
    console.log(error.message);
  }
}
"""


@pytest.mark.parametrize(("rp_id", "origins", "expected"), CASES)
def test_python(rp_id, origins, expected):
    outcome = "accepted"
    try:
        party = RelyingParty(rp_id=rp_id, origins=origins)
        party.check_sender(origin=SENDER, content_type="application/json")
    except (ValueError, RefusalError) as error:
        outcome = str(error)
    assert expected in outcome


def test_javascript():
    build("node")
    command = ["node", "--input-type=module", "--eval", SCRIPT, json.dumps([CASES, SENDER])]
    outcomes = run(*command, cwd=ROOT / "client/node/recipes/nextjs").stdout.splitlines()
    for (*case, expected), outcome in zip(CASES, outcomes, strict=True):
        assert expected in outcome, case
