"""Why a connection failed, in words for an operator. Redis and the key services share them."""

import os
import socket
import ssl
from collections.abc import Iterator

# OpenSSL's X509_V_ERR_* codes.
_CERTIFICATE_DATES = (9, 10)
_CERTIFICATE_NAMES = (62, 64)
# What OpenSSL reports, by version, when the answer to its greeting is plain text.
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG")


def chain(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and then each error that led to it."""
    while error is not None:
        yield error
        wrapped = next((arg for arg in error.args if isinstance(arg, BaseException)), None)
        error = error.__cause__ or wrapped or error.__context__


def tls_cause(error: ssl.SSLError, *, ca_flag: str, wrong_name: str, not_tls: str) -> str:
    """`wrong_name` and `not_tls` are the advice for these two faults."""
    if not isinstance(error, ssl.SSLCertVerificationError):
        if error.reason in _NOT_TLS:
            return f"answers without TLS; {not_tls}"
        return f"broke off TLS ({error.reason}); check whether it needs a client certificate"
    # The text is this host's own, and the only name in it is the name that we connected to.
    detail = f"certificate verify failed: {error.verify_message.rstrip('.')}"
    if error.verify_code in _CERTIFICATE_NAMES:
        return f"has a certificate for another name ({detail}); {wrong_name}"
    if error.verify_code in _CERTIFICATE_DATES:
        return f"has a certificate that is not valid now ({detail}); renew it, or fix this clock"
    return f"has no trusted certificate ({detail}); check {ca_flag}"


def socket_cause(error: OSError) -> str:
    if isinstance(error, socket.gaierror):
        return "is unreachable: its name does not resolve; check the host name and DNS"
    words = os.strerror(error.errno).lower() if error.errno else "the connection failed"
    return f"is unreachable: {words}; check its address, and that it is running"
