"""Raw calls through h2load.

h2load does not read replies. So one reply is fetched and checked first, and the bytes that h2load
then receives must be what that many good replies come to: an error is far shorter.
"""

import base64
import json
import re
import statistics

from passkey_signer_client.proto import signer_pb2 as pb
from tests.bench.contenders import BAO_HMAC, BAO_TOKEN, bao_post
from tests.support.programs import run
from tests.support.wire import call, channel_to

USER = "alice@example.com"
PAYLOAD = f'{{"u":"{USER}","c":"{"c" * 43}","e":1800000000000}}'


def issue(server, *, calls, in_flight, batch=None):
    method, request = "IssueChallenge", pb.IssueChallengeRequest(user_id=USER)
    if batch:
        method, request = (
            "BatchIssueChallenges",
            pb.BatchIssueChallengesRequest(requests=[request] * batch),
        )
    with channel_to(server) as channel:
        reply = call(channel, method, request)
    if batch:
        assert [item.HasField("response") for item in reply.results] == [True] * batch
    data = request.SerializeToString()
    flags = ["-c1", f"-m{in_flight}", "-Hcontent-type: application/grpc", "-Hte: trailers"]
    body = b"\0" + len(data).to_bytes(4) + data
    # The expiry's nanoseconds take from zero to six bytes.
    size, slack = reply.ByteSize() + 5, 6 * (batch or 1)
    return _load(server, f"/signer.v1.Signer/{method}", body, flags, calls, size, slack)


def bao_hmac(server, *, calls, in_flight, batch=None):
    request = {"input": base64.b64encode(PAYLOAD.encode()).decode()}
    if batch:
        request = {"batch_input": [request] * batch}
    reply = bao_post(server, BAO_HMAC, request)
    assert reply.count(b"vault:v1:") == (batch or 1)
    flags = ["--h1", f"-c{in_flight}", f"-HX-Vault-Token: {BAO_TOKEN}"]
    return _load(server, BAO_HMAC, json.dumps(request).encode(), flags, calls, len(reply), 0)


def _load(server, path, body, flags, calls, size, slack):
    body_file, log = server.socket.with_suffix(".body"), server.socket.with_suffix(".times")
    body_file.write_bytes(body)
    log.unlink(missing_ok=True)
    output = run(
        *("h2load", f"-n{calls}", f"-d{body_file}", f"--log-file={log}", *flags),
        *(f"-Bunix:{server.socket}", f"http://localhost{path}"),
    ).stdout
    assert f"status codes: {calls} 2xx" in output, output
    received = int(re.search(r"\((\d+)\) data", output)[1])
    assert abs(received - calls * size) <= calls * min(slack, size // 10), output
    times = [int(line.split()[2]) for line in log.read_text().splitlines()]
    return {
        "rate": float(re.search(r"([\d.]+) req/s", output)[1]),
        "median_us": statistics.median(times),
        "p99_us": statistics.quantiles(times, n=100)[98],
    }
