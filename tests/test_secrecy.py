"""No secret, token or challenge in anything that leaves the process, failures included."""

import base64
import json
import logging

import grpc
import pytest

from passkey_signer.telemetry.logs import JsonFormatter, TextFormatter
from passkey_signer_client.proto import signer_pb2 as pb
from tests.support.programs import eventually
from tests.support.wire import channel_to

SECRET = "Zq8xWv3KpLm7Rt2YbN5cHj9DfG4sA6uE"
LIST, SINGLE = "PASSKEY_CHALLENGE_SECRETS", "PASSKEY_CHALLENGE_SECRET"
BROKEN = [
    SECRET,
    f'[{{"secret": "{SECRET}"',
    f'[{{"secret": {SECRET}}}]',
    f'["{SECRET}"]',
    f'[{{"{SECRET}": 1}}]',
    f'{{"secret": "{SECRET}"}}',
    f'[{{"secret": ["{SECRET}"]}}]',
    f'[{{"secret": "{SECRET}", "expiresAt": "{SECRET}"}}]',
    f'[{{"secret": "{SECRET}\\ud800"}}]',
    json.dumps([{"secret": SECRET}] * 65),
]


def assert_absent(hidden, text):
    raw = hidden.encode()
    for spelling in (hidden, hidden.upper(), raw.hex(), base64.b64encode(raw).decode()):
        for at in range(len(spelling) - 9):
            assert spelling[at : at + 10] not in text


def raw_reply(channel, method, request):
    try:
        return repr(channel.unary_unary(f"/signer.v1.Signer/{method}")(request.SerializeToString()))
    except grpc.RpcError as error:
        return f"{error.details()} {error.trailing_metadata()}"


def test_from_start_to_shutdown(make_sidecar, folder):
    path = folder / "keys.json"
    path.write_text(json.dumps([{"secret": s} for s in (SECRET, SECRET, f" {SECRET[:20]}")]))
    flags = ["--log-level", "debug", "--audit-verifications", "--metrics-address", "127.0.0.1:0"]
    sidecar = make_sidecar(*flags, env={"PASSKEY_SIGNER_KEYS_FILE": path, SINGLE: SECRET}).start()
    login = sidecar.issue()
    wrong = [login | {name: "x"} for name in login] + [login | {"token": SECRET}, login, login]
    with channel_to(sidecar) as channel:
        issued = [
            raw_reply(channel, "IssueChallenge", pb.IssueChallengeRequest()),
            raw_reply(
                channel, "BatchIssueChallenges", pb.BatchIssueChallengesRequest(requests=[{}])
            ),
        ]
        output = [
            raw_reply(channel, "VerifyChallenge", pb.VerifyChallengeRequest(**w)) for w in wrong
        ]
        batch = pb.BatchVerifyChallengesRequest(requests=wrong)
        output.append(raw_reply(channel, "BatchVerifyChallenges", batch))
        output.append(raw_reply(channel, "GetStatus", pb.GetStatusRequest()))
    for command in ("status", "keys list", "keys check", "keys rotate", f"keys revoke {SECRET}"):
        for style in ([], ["--json"]):
            done = sidecar.run(*command.split(), *style, check=False)
            output.append(done.stdout + done.stderr)
    path.write_text(BROKEN[2])
    eventually(lambda: "broken JSON" in sidecar.log)
    output += [sidecar.warnings, sidecar.http("/metrics")[1]]
    sidecar.stop()
    output += [sidecar.log, (sidecar.state_dir / "replay.db").read_text("latin-1")]
    assert_absent(SECRET, "\n".join(output + issued))
    assert_absent(login["challenge"], "\n".join(output))
    assert_absent(login["token"], "\n".join(output))


@pytest.mark.parametrize("text", BROKEN, ids=range(len(BROKEN)))
def test_when_a_list_is_refused(make_sidecar, folder, text):
    (folder / "keys.json").write_text(text)
    from_variable = make_sidecar(env={LIST: text})
    output = from_variable.refusal() + make_sidecar("--keys-file", folder / "keys.json").refusal()
    assert_absent(SECRET, output + from_variable.run("keys", "import", check=False).stderr)


@pytest.mark.parametrize(
    "env",
    [
        {f"{SINGLE}_FILE": SECRET},
        {SINGLE: SECRET + "\udcff"},
        {SINGLE: SECRET[:20], "PASSKEY_SIGNER_STRICT": "1"},
        {SINGLE: SECRET, "PASSKEY_CHALLENGE_TTL_MS": SECRET},
        {SINGLE: SECRET, "PASSKEY_SIGNER_SOCKET": "/dev/null/x"},
    ],
)
def test_when_the_start_fails(make_sidecar, env):
    assert_absent(SECRET, make_sidecar(env=env).refusal())


@pytest.mark.parametrize("formatter", [JsonFormatter(), TextFormatter(colour=False)])
def test_when_an_unexpected_exception_is_logged(formatter):
    with pytest.raises(KeyError) as caught:
        {}[SECRET]
    crash = (caught.type, caught.value, caught.tb)
    line = formatter.format(
        logging.makeLogRecord({"msg": "x", "levelname": "ERROR", "exc_info": crash})
    )
    assert "KeyError" in line
    assert "test_secrecy.py:" in line
    assert_absent(SECRET, line)
