"""HTTPS to a key service: which certificates are trusted, and why a request failed."""

import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import requests
from requests.adapters import HTTPAdapter
from requests.utils import DEFAULT_CA_BUNDLE_PATH, get_environ_proxies, select_proxy
from tink import TinkError

from passkey_signer import network
from passkey_signer.errors import OperatorError, os_cause
from passkey_signer.keys.seals.envelope import ServiceDownError, WrongSealError

TIMEOUT_SECONDS = 3

_CHECK_PROXY = "check HTTPS_PROXY and NO_PROXY"
_WHO_ANSWERS = "check the address, and any proxy or sign-in page in front of the service"


def require_ca_file(ca_file: Path | None) -> None:
    if ca_file is not None:
        _context(ca_file)


def session(
    ca_file: Path | None, *, also_usual: bool = False, bundle: str | None = None
) -> requests.Session:
    """Trusts `ca_file`. Without that file, or with `also_usual`, it trusts the usual authorities.

    Those are the system's store, and `bundle` or else the bundle that `requests` would use.
    """
    context, made = _context(ca_file), requests.Session()
    if ca_file is None or also_usual:
        if ca_file is not None:
            context.load_default_certs()
        bundle = bundle or os.getenv("REQUESTS_CA_BUNDLE") or os.getenv("CURL_CA_BUNDLE")
        made.verify = bundle or DEFAULT_CA_BUNDLE_PATH
        if not os.path.exists(made.verify):
            raise OperatorError(f"the CA bundle {made.verify} does not exist")
    else:
        made.verify = str(ca_file)  # Otherwise `requests` adds its own bundle to the context.
    made.mount("https://", _Adapter(context))
    return made


@contextmanager
def outage_by_default() -> Iterator[None]:
    """Turns every error into a `ServiceDownError`, except a `WrongSealError`."""
    try:
        yield
    except Exception as error:
        raise _classified(error) from None


def _classified(error: Exception) -> OperatorError:
    if isinstance(error, TinkError) and error.args and isinstance(error.args[0], Exception):
        error = error.args[0]  # Tink wraps the original error.
    if isinstance(error, ServiceDownError | WrongSealError):
        return error
    if isinstance(error, OperatorError):
        return ServiceDownError(f"cannot be called: {error}")
    if isinstance(error, requests.RequestException):
        return ServiceDownError(cause_of(error))
    return unexpected(f"an answer that cannot be read ({type(error).__name__})")


def unexpected(what: str) -> ServiceDownError:
    return ServiceDownError(f"sent {what}; {_WHO_ANSWERS}")


def cause_of(error: requests.RequestException) -> str:
    if isinstance(error, requests.exceptions.ProxyError | requests.exceptions.InvalidProxyURL):
        return f"is unreachable, because the proxy is down or refuses; {_CHECK_PROXY}"
    if isinstance(error, requests.TooManyRedirects):
        return "redirects in a loop; check that one node is active, and the api_addr of each node"
    cause = _connection_cause(error)
    url = str(error.request.url) if error.request else None
    if url and select_proxy(url, get_environ_proxies(url)):
        return f"{cause}. The call went through a proxy, so also {_CHECK_PROXY}"
    return cause


def _connection_cause(error: requests.RequestException) -> str:
    # The error that `requests` raises is an OSError too, but the cause is at the chain's end.
    *_, failure = (e for e in network.chain(error) if isinstance(e, OSError))
    if isinstance(error, requests.Timeout) or isinstance(failure, TimeoutError):
        return f"gave no answer in {TIMEOUT_SECONDS}s"
    if isinstance(failure, ssl.SSLError):
        return network.tls_cause(
            failure,
            ca_flag="--seal-kms-ca-file",
            wrong_name="use a name that the certificate holds",
            not_tls="secrets are never sent over plain HTTP, so turn on TLS in the service",
        )
    return network.socket_cause(failure)


def _context(ca_file: Path | None) -> ssl.SSLContext:
    """Checks the certificate and its name, against `ca_file` or else the system's store."""
    try:
        return network.same_on_every_python(ssl.create_default_context(cafile=ca_file))
    except OSError as error:
        raise OperatorError(
            f"cannot load --seal-kms-ca-file {ca_file} (PEM): {os_cause(error)}"
        ) from None


class _Adapter(HTTPAdapter):
    """Makes `requests` use our TLS context, to which it adds the bundle in `Session.verify`."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context
        super().__init__()

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, **options, ssl_context=self._context)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        if proxy.lower().startswith("https:"):
            options["proxy_ssl_context"] = self._context
        return super().proxy_manager_for(proxy, **options, ssl_context=self._context)
