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


async def answer(client, call):
    arguments = {name: call[name] for name in ("user_id", "purpose")}
    for name in ("ttl", "timeout"):
        if f"{name}_ms" in call:
            arguments[name] = call[f"{name}_ms"] / 1000
    if call["op"] == "verify":
        arguments |= {name: call[name] for name in ("challenge", "token")}
    method = getattr(client, f"{call['op']}_challenge")
    try:
        if isinstance(client, signer.SignerClient):
            result = await asyncio.to_thread(method, **arguments)
        else:
            result = await method(**arguments)
    except signer.SignerError as error:
        reply = {"error": KINDS[type(error)], "reason": error.reason or "", "message": str(error)}
    else:
        reply = {
            "challenge_hex": result.challenge_bytes.hex(),
            "expire_ms": round(result.expire_time.timestamp() * 1000),
            "key_id": result.key_id,
        }
        if call["op"] == "issue":
            reply |= {"challenge": result.challenge, "token": result.token}
    print(json.dumps({"id": call["id"], **reply}), flush=True)


async def main(language, socket, *flags):
    loop = asyncio.get_running_loop()
    loop.set_default_executor(ThreadPoolExecutor(100))
    if language == "python":
        client = signer.SignerClient(socket)
    else:
        client = signer.AsyncSignerClient(socket, batching="--no-batching" not in flags)
    lines = asyncio.StreamReader(limit=2**25)
    await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(lines), sys.stdin)
    print('{"ready": true}', flush=True)
    async with asyncio.TaskGroup() as calls:
        async for line in lines:
            calls.create_task(answer(client, json.loads(line)))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
