"""What Redis and the key services share: how TLS is checked, and why a connection failed."""

import os
import socket
import ssl
from collections.abc import Iterator

# OpenSSL's X509_V_ERR_* codes.
_CERTIFICATE_DATES = (9, 10)
_CERTIFICATE_NAMES = (62, 64)
# What OpenSSL reports, by version, when the answer to its greeting is plain text.
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG")


def same_on_every_python(context: ssl.SSLContext) -> ssl.SSLContext:
    """Sets the two checks of a certificate's chain whose defaults Python 3.13 changed."""
    # The strict checks refuse private CAs that an operator cannot change, such as those that
    # leave out the Authority Key Identifier.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    # Every certificate in a CA file is trusted, also an intermediate CA without its root.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def chain(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and then each error that led to it."""
    while error is not None:
        yield error
        wrapped = next((arg for arg in error.args if isinstance(arg, BaseException)), None)
        error = error.__cause__ or wrapped or error.__context__


def name_mismatch(error: BaseException) -> ssl.SSLError | None:
    """The cause of the error, if that cause is a certificate for another name."""
    refusals = (e for e in chain(error) if isinstance(e, ssl.SSLCertVerificationError))
    return next((e for e in refusals if e.verify_code in _CERTIFICATE_NAMES), None)


def tls_cause(error: ssl.SSLError, *, ca_flag: str, wrong_name: str, not_tls: str) -> str:
    """`wrong_name` and `not_tls` are the advice for these two faults."""
    if not isinstance(error, ssl.SSLCertVerificationError):
        if error.reason in _NOT_TLS:
            return f"answers without TLS; {not_tls}"
        return f"broke off TLS ({error.reason}); check whether it needs a client certificate"
    # Safe to repeat: our own OpenSSL wrote this text, and it quotes nothing from the server.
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
