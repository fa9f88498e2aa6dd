"""The driver (see drivers.py) of both Python clients: `python_driver.py python|asyncio SOCKET`."""

import asyncio
import json
import sys
from concurrent.futures import ThreadPoolExecutor

import passkey_signer_client as signer

KINDS = {
    signer.RejectedError: "rejected",
    signer.UnavailableError: "unavailable",
    signer.InvalidArgumentError: "invalid",
}
METHODS = {
    "issue": ("issue_challenge", ["user_id", "purpose"]),
    "verify": ("verify_challenge", ["user_id", "purpose", "challenge", "token"]),
    "health": ("is_serving", []),
    "begin": ("begin", ["cookie_headers", "user_id", "purpose"]),
    "finish": ("finish", ["cookie_headers", "client_data_json", "purpose"]),
}


def describe(result):
    if isinstance(result, bool):
        return {"serving": result}
    reply = {"challenge_hex": result.challenge_bytes.hex()}
    if not isinstance(result, signer.VerifiedChallenge):
        reply["challenge"] = result.challenge
    if isinstance(result, signer.BegunCeremony):
        return reply | {"timeout_ms": result.timeout_ms, "set_cookies": result.set_cookies}
    if isinstance(result, signer.FinishedCeremony):
        return reply | {"user_id": result.user_id}
    reply |= {
        "expire_ms": round(result.expire_time.timestamp() * 1000),
        "key_id": result.key_id,
    }
    if isinstance(result, signer.IssuedChallenge):
        reply["token"] = result.token
    return reply


async def answer(client, call):
    name, fields = METHODS[call["op"]]
    target, arguments = client, {field: call[field] for field in fields}
    blocking = isinstance(client, signer.SignerClient)
    if "cookie_headers" in arguments:
        helper = signer.ChallengeCookies if blocking else signer.AsyncChallengeCookies
        target = helper(client, secure=call["secure"])
        arguments["cookie_header"] = arguments.pop("cookie_headers")
    if "expected_user" in call:
        arguments["user_id"] = call["expected_user"]
    method = getattr(target, name)
    for field in ("ttl", "timeout"):
        if f"{field}_ms" in call:
            arguments[field] = call[f"{field}_ms"] / 1000
    try:
        if blocking:
            reply = describe(await asyncio.to_thread(method, **arguments))
        else:
            reply = describe(await method(**arguments))
    except Exception as error:
        kind = KINDS.get(type(error), repr(error))
        reply = {"error": kind, "reason": getattr(error, "reason", "") or "", "message": str(error)}
    print(json.dumps({"id": call["id"], **reply}), flush=True)


async def main(language, socket, *flags):
    loop = asyncio.get_running_loop()
    loop.set_default_executor(ThreadPoolExecutor(3000))
    options = {"retries": "--no-retries" not in flags}
    if "--no-batching" in flags:
        options["batching"] = False
    make_client = signer.SignerClient if language == "python" else signer.AsyncSignerClient
    client = make_client(socket, **options)
    lines = asyncio.StreamReader(limit=2**25)
    await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(lines), sys.stdin)
    print('{"ready": true}', flush=True)
    calls = [asyncio.create_task(answer(client, json.loads(line))) async for line in lines]
    await asyncio.gather(*calls)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
