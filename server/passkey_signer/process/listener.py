"""Listening on the socket, and listening again when its file is deleted."""

import asyncio
import logging
from collections.abc import Callable

import grpc

from passkey_signer.errors import FatalError, OperatorError
from passkey_signer.problems import Problem
from passkey_signer.process.unix_socket import SocketPath
from passkey_signer.threads import STALL_SECONDS, Worker
from passkey_signer.times import SECOND

_MAX_ATTEMPTS = 6
_MAX_SERVERS = 8

_log = logging.getLogger(__name__)


class Listener:
    def __init__(self, socket: SocketPath, *, grace: int) -> None:
        self.worker = Worker("socket")
        self.listening = False
        self.losses = 0
        self._socket = socket
        self._grace = grace / SECOND
        self._attempts = 0
        # A started server takes no new socket. Earlier servers go on serving their connections.
        self._servers: list[grpc.aio.Server] = []

    def problems(self) -> list[Problem]:
        if not self.worker.stalled:
            return self._socket.problems
        slow = f"looking at the socket {self._socket.path} has taken over {STALL_SECONDS}s"
        return [Problem.error(f"{slow}; check its disk")]

    async def listen(self, server: grpc.aio.Server) -> None:
        try:
            await self.worker.run(lambda: self._socket.bind(server))
            self._servers.append(server)
            await server.start()
            await self.worker.run(self._socket.publish)
        except OperatorError:
            await self.worker.run(self._socket.remove)
            raise
        self.listening, self._attempts = True, 0

    async def restore_if_lost(self, make_server: Callable[[], grpc.aio.Server]) -> None:
        """A lost socket is restored by the next call, which lets an `rm -r` finish first."""
        if await self.worker.run(self._socket.check):
            self.listening, self._attempts = True, 0
        elif self.listening:
            self.listening = False
            self.losses += 1
            _log.warning("the socket %s was removed or replaced", self._socket.path)
        else:
            self._attempts += 1
            try:
                await self.listen(make_server())
                _log.info("listening again on %s", self._socket.path)
            except OperatorError as error:
                if self._attempts >= _MAX_ATTEMPTS:
                    raise FatalError(f"the socket is lost: {error}") from None
        if len(self._servers) > _MAX_SERVERS:
            await self._servers[0].stop(self._grace)
            del self._servers[0]

    async def close(self) -> None:
        # If the disk hangs, wait here for the forced exit. grpcio also touches the disk as it
        # stops, and it holds the interpreter's lock meanwhile, which would prevent that exit.
        await self.worker.run(self._socket.remove)
        await asyncio.gather(*(server.stop(self._grace) for server in self._servers))
