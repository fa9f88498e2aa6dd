"""AWS KMS: calling it, and what its answers mean."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import requests
from tink import TinkError

from passkey_signer.keys.seals import https
from passkey_signer.keys.seals.envelope import ServiceDownError, WrongSealError

URI = re.compile(r"aws-kms://arn:aws:kms:[a-z0-9-]+:[0-9]+:(key|alias)/[\w/-]+")

_WRONG_DATA = ("InvalidCiphertextException", "IncorrectKeyException")
# A ciphertext names its own key, so these can be about a key that is not ours.
_ABOUT_A_KEY = {
    "AccessDeniedException": "allow kms:Encrypt and kms:Decrypt on the key, in IAM and its policy",
    "NotFoundException": "check the key's ARN in --seal-kms",
    "DisabledException": "enable the key",
    "KMSInvalidStateException": "check that the key is not waiting for deletion or for import",
    "InvalidKeyUsageException": "use a symmetric key for encryption",
}
_CREDENTIALS = "check the AWS credentials"
_ADVICE = _ABOUT_A_KEY | {
    "AccessDenied": "check the role's trust policy",
    "ExpiredToken": "renew the AWS credentials",
    "ExpiredTokenException": "renew the AWS credentials",
    "IDPCommunicationError": "check the identity provider",
    "IncompleteSignatureException": _CREDENTIALS,
    "InvalidClientTokenId": _CREDENTIALS,
    "InvalidIdentityToken": "check AWS_WEB_IDENTITY_TOKEN_FILE",
    "InvalidSignatureException": f"{_CREDENTIALS} and this host's clock",
    "KeyUnavailableException": "check the key's custom key store",
    "SignatureDoesNotMatch": f"{_CREDENTIALS} and this host's clock",
    "Throttling": "check the account's request quotas",
    "ThrottlingException": "check the account's request quotas",
    "UnrecognizedClientException": _CREDENTIALS,
    "ValidationException": "check the key's ARN in --seal-kms",
}


class AwsKms:
    def __init__(self, uri: str, *, ca_file: Path | None) -> None:
        https.require_ca_file(ca_file)
        self._uri = uri
        self._ca_file = ca_file
        self._is_alias = ":alias/" in uri

    def wrap(self, data_key: bytes) -> bytes:
        with self._connect() as remote:
            return bytes(remote.encrypt(data_key, b""))

    def unwrap(self, wrapped: bytes, known_good: bytes | None) -> bytes:
        if not wrapped:  # AWS would call that an invalid request. Tink limits the length.
            raise WrongSealError
        with self._connect() as remote:
            try:
                return bytes(remote.decrypt(wrapped, b""))
            except TinkError as error:
                if _code(error) in _WRONG_DATA:
                    raise self._wrong_seal() from None
                if _code(error) not in _ABOUT_A_KEY or not _key_works(remote, known_good):
                    raise
            try:  # Once more, in case the permission arrived between the two calls.
                return bytes(remote.decrypt(wrapped, b""))
            except TinkError as error:
                if _code(error) in (*_WRONG_DATA, *_ABOUT_A_KEY):
                    raise self._wrong_seal() from None
                raise

    def credentials_version(self) -> object:
        return None

    def warnings(self, known_good: bytes | None) -> list[str]:
        if not self._is_alias:
            return []
        return [
            "is named by an alias, so the stored keys will not decrypt once the alias points to "
            "another key; give the ARN of the key itself in --seal-kms"
        ]

    def _wrong_seal(self) -> WrongSealError:
        if not self._is_alias:
            return WrongSealError()
        return WrongSealError(
            "the alias in --seal-kms points to another key than the one that encrypted it, or it "
            "was altered; add the ARN of the earlier key as another --seal-kms"
        )

    @contextmanager
    def _connect(self) -> Iterator[Any]:
        """Anew for each call, so that renewed credentials count at once."""
        import botocore.session
        from botocore.config import Config
        from tink.integration import awskms

        with https.outage_by_default(), _explained():
            # The clients that fetch credentials, from STS or SSO, share these two settings.
            session = botocore.session.Session()
            session.set_default_client_config(Config(retries={"total_max_attempts": 1}))
            bundle = session.get_config_variable("ca_bundle")
            session.register("before-send", partial(self._send, bundle))
            region = self._uri.split(":")[4]
            session.set_config_variable("region", region)
            with closing(session.create_client("kms")) as client:
                yield awskms.new_client(boto3_client=client).get_aead(self._uri)

    def _send(self, bundle: str | None, request: Any, event_name: str, **_: object) -> Any:
        """Sends in place of botocore, which cannot add the system's store to what it trusts."""
        from botocore.awsrequest import AWSResponse

        service = event_name.split(".")[1]
        prepared = requests.Request(
            request.method, request.url, dict(request.headers), data=request.body
        ).prepare()
        try:
            with https.session(self._ca_file, also_usual=service != "kms", bundle=bundle) as http:
                reply = http.send(prepared, timeout=https.TIMEOUT_SECONDS, allow_redirects=False)
        except requests.RequestException as error:
            raise _from(service, https.cause_of(error)) from None
        if reply.is_redirect or "html" in reply.headers.get("Content-Type", ""):
            what = "a redirect" if reply.is_redirect else "a web page"
            raise _from(service, str(https.unexpected(f"{what} (HTTP {reply.status_code})")))
        return AWSResponse(request.url, reply.status_code, reply.headers, _Body(reply.content))


class _Body:
    """What botocore reads a response from."""

    def __init__(self, content: bytes) -> None:
        self._content = content

    def stream(self) -> list[bytes]:
        return [self._content]


def _key_works(remote: Any, known_good: bytes | None) -> bool:
    """A sidecar that may only decrypt can tell from `known_good`."""
    with suppress(TinkError):
        if known_good:
            return bool(remote.decrypt(known_good, b""))
    with suppress(TinkError):
        return bool(remote.decrypt(remote.encrypt(b"probe", b""), b""))
    return False


def _code(error: TinkError) -> str | None:
    """KMS' own error code. Errors of STS arrive by the same way, and say nothing about the data."""
    refusal = error.args[0]
    return str(refusal.response["Error"].get("Code")) if _service(refusal) == "kms" else None


def _service(refusal: Any) -> str:
    if refusal.operation_name in ("Encrypt", "Decrypt"):
        return "kms"
    return "sts" if refusal.operation_name.startswith("AssumeRole") else "sso"


def _from(service: str, cause: str) -> ServiceDownError:
    if service == "kms":
        return ServiceDownError(cause)
    return ServiceDownError(f"needs credentials from AWS {service.upper()}, which {cause}")


@contextmanager
def _explained() -> Iterator[None]:
    from botocore import exceptions

    try:
        yield
    except TinkError as error:  # Tink wraps botocore's ClientError, and no other error.
        response = error.args[0].response
        code, status = response["Error"].get("Code"), response["ResponseMetadata"]["HTTPStatusCode"]
        if code in _ADVICE:
            cause = f"refused with {code}; {_ADVICE[code]}"
        else:
            cause = f"failed with HTTP {status}; check CloudTrail, and any proxy in front of AWS"
        raise _from(_service(error.args[0]), cause) from None
    except exceptions.NoCredentialsError:
        raise ServiceDownError(
            "cannot be called: no AWS credentials were found; give this process a role or a profile"
        ) from None
    except (exceptions.BotoCoreError, OSError) as error:
        raise ServiceDownError(
            f"cannot be called: the AWS credentials or settings do not load "
            f"({type(error).__name__}); check the AWS_* variables and the profile"
        ) from None
