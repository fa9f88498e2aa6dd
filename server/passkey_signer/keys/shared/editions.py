"""What a set of editions says that the keys are. Pure: the time is an argument.

Each change of the shared keys adds an edition: the whole list as `rotation` left it, and every
revocation so far. Editions never change, so sidecars agree once they hold the same set, in
whatever order they read the editions.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from passkey_signer.errors import OperatorError
from passkey_signer.keys import rotation
from passkey_signer.keys.formats import keylist
from passkey_signer.keys.keyring import Key

NO_PARENT = "nothing"

_VERSION = 1
_MAX_REVOCATIONS = 1000


@dataclass(frozen=True, kw_only=True)
class Edition:
    id: str
    parent: str
    """The id of the edition that its writer took for the latest."""
    time: int
    """Orders the editions. Always later than the parent's time."""
    overlap_end: int
    """From this time on, no earlier edition is in effect."""
    keys: tuple[Key, ...]
    revoked: dict[str, int]
    """Key ids, each with the `time` of its revocation."""

    def encode(self) -> bytes:
        keys = keylist.dump(self.keys).decode()
        return json.dumps({"version": _VERSION, **vars(self), "keys": json.loads(keys)}).encode()

    @classmethod
    def decode(cls, data: bytes) -> Self:
        """`data` came out of a seal, so a release of this program wrote it."""
        fields = json.loads(data)
        if (version := fields.pop("version")) != _VERSION:
            raise OperatorError(f"it has format version {version}; upgrade passkey-signer")
        return cls(**fields | {"keys": tuple(keylist.parse(json.dumps(fields["keys"])))})


def latest_id(editions: Iterable[Edition]) -> str:
    return next((edition.id for edition in _newest_first(editions)), NO_PARENT)


def keys_of(editions: Collection[Edition], now: int) -> list[Key]:
    """The latest list, then the keys that only an earlier edition lists, without revoked keys.

    The keys of a concurrent edition may have signed, so they verify until the overlap ends.
    """
    keys: list[Key] = []
    mentioned: set[str] = set()
    for edition, end in _in_effect(editions, now):
        for key in edition.keys:
            if end is None:
                keys.append(key)
            elif key.id not in mentioned and (its_end := min(key.expires_at or end, end)) > now:
                keys.append(replace(key, activates_at=None, expires_at=its_end))
            mentioned.add(key.id)
    return rotation.without(keys, revocations(editions), now=now)


def revocations(editions: Iterable[Edition]) -> dict[str, int]:
    """The latest thousand. A revocation never expires, because a backup can be of any age."""
    every = sorted((at, key_id) for edition in editions for key_id, at in edition.revoked.items())
    latest = {key_id: at for at, key_id in every}
    kept = sorted(latest.items(), key=lambda item: (item[1], item[0]))[-_MAX_REVOCATIONS:]
    return dict(kept)


def lists_revoked(editions: Collection[Edition]) -> bool:
    """Whether the latest edition lists a revoked key, because its writer did not know."""
    revoked = revocations(editions)
    return any(key.id in revoked for edition in _newest_first(editions)[:1] for key in edition.keys)


def agree(some: Collection[Edition], others: Collection[Edition], now: int) -> bool:
    """Whether a host gets the same keys from either set."""
    return (
        latest_id(some) == latest_id(others)
        and revocations(some) == revocations(others)
        and keys_of(some, now) == keys_of(others, now)
    )


def revives(some: Collection[Edition], every: Collection[Edition], now: int) -> bool:
    """Whether a host that has only some editions gets a key that the other editions have ended."""
    return not {key.id for key in keys_of(some, now)} <= {key.id for key in keys_of(every, now)}


def needed(editions: Collection[Edition], now: int) -> set[str]:
    """The ids of the editions without which `keys_of` could differ, now or later."""
    in_effect = [edition for edition, _ in _in_effect(editions, now)]
    carried = in_effect[0].revoked.keys() if in_effect else set()
    uncarried = revocations(editions).keys() - carried
    revoking = [edition for edition in editions if uncarried & edition.revoked.keys()]
    return {edition.id for edition in (*in_effect, *revoking)}


def successor(
    editions: Collection[Edition],
    keys: Sequence[Key],
    *,
    revoking: Collection[str],
    new_id: str,
    now: int,
    overlap_end: int,
) -> Edition:
    time = max([now, *(edition.time + 1 for edition in editions)])
    return Edition(
        id=new_id,
        parent=latest_id(editions),
        time=time,
        overlap_end=overlap_end,
        keys=tuple(keys),
        revoked=revocations(editions) | dict.fromkeys(revoking, time),
    )


def _in_effect(editions: Iterable[Edition], now: int) -> list[tuple[Edition, int | None]]:
    """Newest first, each with the time when it stops being in effect. None for the latest."""
    in_effect: list[tuple[Edition, int | None]] = []
    end: int | None = None
    for edition in _newest_first(editions):
        if end is not None and end <= now:
            break
        in_effect.append((edition, end))
        end = edition.overlap_end if end is None else min(end, edition.overlap_end)
    return in_effect


def _newest_first(editions: Iterable[Edition]) -> list[Edition]:
    return sorted(editions, key=lambda edition: (edition.time, edition.id), reverse=True)
