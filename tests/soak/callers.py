"""The soak's callers, some of which misbehave. Each runs until it is cancelled."""

import asyncio
import random
from collections import Counter

import grpc

from passkey_signer_client import AsyncSignerClient, RejectedError, SignerError
from passkey_signer_client.proto import signer_pb2 as pb

VERIFY = "/signer.v1.Signer/VerifyChallenge"
PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"


class Callers:
    def __init__(self, socket):
        self.counts, self.failures = Counter(), Counter()
        self._socket = socket
        self._gathering = AsyncSignerClient(socket)
        self._single = AsyncSignerClient(socket, batching=False)
        self._random = random.Random(1)

    def all(self):
        return [
            *(self._log_in(self._gathering) for _ in range(256)),
            *(self._log_in(self._single) for _ in range(16)),
            *(self._cancel_calls() for _ in range(4)),
            *(self._cancel_watches() for _ in range(4)),
            self._drop_connections(),
        ]

    def _channel(self):
        options = [("grpc.use_local_subchannel_pool", 1)]
        return grpc.aio.insecure_channel(f"unix:{self._socket}", options)

    async def _request(self):
        issued = await self._gathering.issue_challenge()
        request = pb.VerifyChallengeRequest(challenge=issued.challenge, token=issued.token)
        return request.SerializeToString()

    async def _log_in(self, client):
        while True:
            user = f"user{self._random.getrandbits(48)}"
            try:
                issued = await client.issue_challenge(user)
                login = {"user_id": user, "challenge": issued.challenge, "token": issued.token}
                await client.verify_challenge(**login)
                self.counts["operations"] += 2
                if self._random.random() < 0.05:
                    await self._replay(client, login)
            except SignerError as error:
                self.failures[error.reason] += 1

    async def _replay(self, client, login):
        self.counts.update(["operations", "replays tried"])
        try:
            await client.verify_challenge(**login)
        except RejectedError:
            return
        self.failures["replay accepted"] += 1

    async def _cancel_calls(self):
        async with self._channel() as channel:
            while True:
                call = channel.unary_unary(VERIFY)(await self._request())
                for _ in range(self._random.randrange(3)):
                    await asyncio.sleep(0)
                self.counts["cancelled calls"] += call.cancel()

    async def _cancel_watches(self):
        async with self._channel() as channel:
            while True:
                watch = channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
                await watch.read()
                self.counts["cancelled watches"] += watch.cancel()

    async def _drop_connections(self):
        while True:
            async with self._channel() as channel:  # Closed with a watch open and a call out.
                await channel.unary_stream("/grpc.health.v1.Health/Watch")(b"").read()
                channel.unary_unary(VERIFY)(await self._request())
                await asyncio.sleep(0)
            _, writer = await asyncio.open_unix_connection(self._socket)
            writer.write(PREFACE[: self._random.randrange(len(PREFACE) + 1)])
            writer.transport.abort()
            self.counts["dropped connections"] += 2
