"""From the seal flags to the seals. A seal is imported only when used, to save memory."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from passkey_signer import files, times
from passkey_signer.errors import OperatorError
from passkey_signer.keys.seals.envelope import Seal, Seals


@dataclass(frozen=True, kw_only=True)
class SealOptions:
    key_files: tuple[Path, ...] = ()
    kms: tuple[str, ...] = ()
    kms_token_file: Path | None = None
    kms_ca_file: Path | None = None

    def load(self, stopwatch: times.Clock = times.stopwatch) -> Seals | None:
        """A key service comes first, so that it encrypts. `stopwatch` times retries and probes."""
        files.log_if_mounted_alone(self.kms_token_file, self.kms_ca_file)
        seals = [self._service(uri, stopwatch) for uri in dict.fromkeys(self.kms)]
        seals += map(_read_key, self.key_files)
        return Seals(seals) if seals else None

    def secret_files(self) -> list[tuple[str, Path]]:
        token = [("the token file", self.kms_token_file)] if self.kms_token_file else []
        return [*(("the seal key file", path) for path in self.key_files), *token]

    def _service(self, uri: str, stopwatch: times.Clock) -> Seal:
        if not all(map(find_spec, ("tink", "hvac", "boto3"))):
            raise OperatorError(
                "--seal-kms needs the kms extra; run `pip install '.[kms]'` in the checkout, "
                "or use an image that is built with it"
            )
        from passkey_signer.keys.seals import aws, kms, transit

        client: kms.Client
        if transit.URI.fullmatch(uri):
            client = transit.Transit(uri, token_file=self.kms_token_file, ca_file=self.kms_ca_file)
        elif aws.URI.fullmatch(uri):
            client = aws.AwsKms(uri, ca_file=self.kms_ca_file)
        else:
            raise OperatorError(
                "--seal-kms takes hcvault://HOST:PORT/MOUNT/keys/NAME, with no https:// and no "
                "/v1/, or aws-kms://arn:aws:kms:REGION:ACCOUNT:key/ID"
            )
        return kms.KeyService(uri, client, stopwatch)


def _read_key(path: Path) -> Seal:
    from passkey_signer.keys.seals.seal_key import SealKey

    content = files.read(path, what="the seal key file", limit=4096)
    try:
        return SealKey(content)
    except OperatorError as error:
        raise OperatorError(f"seal key file {path}: {error}") from None
