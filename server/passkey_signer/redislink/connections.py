"""TLS connections to Redis: with the latest certificates, and checked against the right name."""

import ssl
from ipaddress import ip_address
from typing import Any

from redis import exceptions
from redis.asyncio import Connection, SSLConnection

from passkey_signer import network
from passkey_signer.redislink.address import RedisAddress
from passkey_signer.redislink.credentials import ReloadingFile
from passkey_signer.redislink.failures import wrong_name


def tls_connection(
    context: ReloadingFile[ssl.SSLContext], address: RedisAddress
) -> type[Connection]:
    """A cluster announces its nodes by IP address, which a hosted service's certificate lacks.

    So such a node may instead have a certificate for a name in the URL. That trusts nobody new:
    the holder of that certificate already tells us where the nodes are.
    """
    url_names = [host for host, _ in address.hosts if not _is_ip_address(host)]
    last_accepted: str | None = None

    def names_for(host: str) -> list[str]:
        if address.topology != "cluster" or not _is_ip_address(host):
            return [host]
        # The name that worked last time goes first, because each wrong name costs a handshake.
        return sorted([host, *url_names], key=lambda name: name != last_accepted)

    class TlsConnection(SSLConnection):
        async def connect_check_health(self, *args: Any, **kwargs: Any) -> None:
            """Every way to connect goes through this method."""
            nonlocal last_accepted
            if self.is_connected:
                return
            latest = network.same_on_every_python(await context.latest())
            names = names_for(self.host)
            for name in names:
                self.ssl_context.context = _ContextForName.of(latest, name)
                try:
                    await super().connect_check_health(*args, **kwargs)
                except exceptions.ConnectionError as error:
                    if (mismatch := network.name_mismatch(error)) is None:
                        raise
                    refusal = wrong_name(mismatch, address.topology)
                else:
                    if len(names) > 1:
                        last_accepted = name
                    return
            raise refusal

    return TlsConnection


class _ContextForName(ssl.SSLContext):
    """Makes another context check the certificate against a given name, whatever the host is.

    redis-py has no option for that name. Its `address_remap` would change where we connect to.
    This context itself trusts no CA, so a connection that bypasses `wrap_bio` fails.
    """

    _context: ssl.SSLContext
    _name: str

    @classmethod
    def of(cls, context: ssl.SSLContext, name: str) -> ssl.SSLContext:
        made = cls(ssl.PROTOCOL_TLS_CLIENT)
        made._context, made._name = context, name
        return made

    def wrap_bio(
        self, incoming: ssl.MemoryBIO, outgoing: ssl.MemoryBIO, *_: Any, **__: Any
    ) -> ssl.SSLObject:
        """asyncio starts every TLS connection with this method."""
        return self._context.wrap_bio(incoming, outgoing, server_hostname=self._name)


def _is_ip_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True
