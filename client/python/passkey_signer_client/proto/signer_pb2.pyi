from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class KeyState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    KEY_STATE_UNSPECIFIED: _ClassVar[KeyState]
    KEY_STATE_STAGED: _ClassVar[KeyState]
    KEY_STATE_CURRENT: _ClassVar[KeyState]
    KEY_STATE_PREVIOUS: _ClassVar[KeyState]
    KEY_STATE_EXPIRED: _ClassVar[KeyState]
KEY_STATE_UNSPECIFIED: KeyState
KEY_STATE_STAGED: KeyState
KEY_STATE_CURRENT: KeyState
KEY_STATE_PREVIOUS: KeyState
KEY_STATE_EXPIRED: KeyState

class IssueChallengeRequest(_message.Message):
    __slots__ = ("user_id", "purpose", "ttl")
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    PURPOSE_FIELD_NUMBER: _ClassVar[int]
    TTL_FIELD_NUMBER: _ClassVar[int]
    user_id: str
    purpose: str
    ttl: _duration_pb2.Duration
    def __init__(self, user_id: _Optional[str] = ..., purpose: _Optional[str] = ..., ttl: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class IssueChallengeResponse(_message.Message):
    __slots__ = ("challenge", "challenge_bytes", "token", "expire_time", "key_id")
    CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    CHALLENGE_BYTES_FIELD_NUMBER: _ClassVar[int]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    KEY_ID_FIELD_NUMBER: _ClassVar[int]
    challenge: str
    challenge_bytes: bytes
    token: str
    expire_time: _timestamp_pb2.Timestamp
    key_id: str
    def __init__(self, challenge: _Optional[str] = ..., challenge_bytes: _Optional[bytes] = ..., token: _Optional[str] = ..., expire_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., key_id: _Optional[str] = ...) -> None: ...

class VerifyChallengeRequest(_message.Message):
    __slots__ = ("user_id", "challenge", "token", "purpose", "retry_key", "is_retry")
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    PURPOSE_FIELD_NUMBER: _ClassVar[int]
    RETRY_KEY_FIELD_NUMBER: _ClassVar[int]
    IS_RETRY_FIELD_NUMBER: _ClassVar[int]
    user_id: str
    challenge: str
    token: str
    purpose: str
    retry_key: bytes
    is_retry: bool
    def __init__(self, user_id: _Optional[str] = ..., challenge: _Optional[str] = ..., token: _Optional[str] = ..., purpose: _Optional[str] = ..., retry_key: _Optional[bytes] = ..., is_retry: bool = ...) -> None: ...

class VerifyChallengeResponse(_message.Message):
    __slots__ = ("challenge_bytes", "expire_time", "key_id")
    CHALLENGE_BYTES_FIELD_NUMBER: _ClassVar[int]
    EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    KEY_ID_FIELD_NUMBER: _ClassVar[int]
    challenge_bytes: bytes
    expire_time: _timestamp_pb2.Timestamp
    key_id: str
    def __init__(self, challenge_bytes: _Optional[bytes] = ..., expire_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., key_id: _Optional[str] = ...) -> None: ...

class Error(_message.Message):
    __slots__ = ("code", "reason", "message")
    CODE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    code: int
    reason: str
    message: str
    def __init__(self, code: _Optional[int] = ..., reason: _Optional[str] = ..., message: _Optional[str] = ...) -> None: ...

class BatchIssueChallengesRequest(_message.Message):
    __slots__ = ("requests",)
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    requests: _containers.RepeatedCompositeFieldContainer[IssueChallengeRequest]
    def __init__(self, requests: _Optional[_Iterable[_Union[IssueChallengeRequest, _Mapping]]] = ...) -> None: ...

class BatchIssueChallengesResponse(_message.Message):
    __slots__ = ("results",)
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[IssueChallengeResult]
    def __init__(self, results: _Optional[_Iterable[_Union[IssueChallengeResult, _Mapping]]] = ...) -> None: ...

class IssueChallengeResult(_message.Message):
    __slots__ = ("response", "error")
    RESPONSE_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    response: IssueChallengeResponse
    error: Error
    def __init__(self, response: _Optional[_Union[IssueChallengeResponse, _Mapping]] = ..., error: _Optional[_Union[Error, _Mapping]] = ...) -> None: ...

class BatchVerifyChallengesRequest(_message.Message):
    __slots__ = ("requests",)
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    requests: _containers.RepeatedCompositeFieldContainer[VerifyChallengeRequest]
    def __init__(self, requests: _Optional[_Iterable[_Union[VerifyChallengeRequest, _Mapping]]] = ...) -> None: ...

class BatchVerifyChallengesResponse(_message.Message):
    __slots__ = ("results",)
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[VerifyChallengeResult]
    def __init__(self, results: _Optional[_Iterable[_Union[VerifyChallengeResult, _Mapping]]] = ...) -> None: ...

class VerifyChallengeResult(_message.Message):
    __slots__ = ("response", "error")
    RESPONSE_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    response: VerifyChallengeResponse
    error: Error
    def __init__(self, response: _Optional[_Union[VerifyChallengeResponse, _Mapping]] = ..., error: _Optional[_Union[Error, _Mapping]] = ...) -> None: ...

class GetStatusRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetStatusResponse(_message.Message):
    __slots__ = ("version", "key_source", "keys", "keys_digest", "next_rotation_time", "replay_store", "replay_scope", "warnings", "keys_read_time", "unopened_key_entries", "redis_prefix")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    KEY_SOURCE_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    KEYS_DIGEST_FIELD_NUMBER: _ClassVar[int]
    NEXT_ROTATION_TIME_FIELD_NUMBER: _ClassVar[int]
    REPLAY_STORE_FIELD_NUMBER: _ClassVar[int]
    REPLAY_SCOPE_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    KEYS_READ_TIME_FIELD_NUMBER: _ClassVar[int]
    UNOPENED_KEY_ENTRIES_FIELD_NUMBER: _ClassVar[int]
    REDIS_PREFIX_FIELD_NUMBER: _ClassVar[int]
    version: str
    key_source: str
    keys: _containers.RepeatedCompositeFieldContainer[Key]
    keys_digest: str
    next_rotation_time: _timestamp_pb2.Timestamp
    replay_store: str
    replay_scope: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    keys_read_time: _timestamp_pb2.Timestamp
    unopened_key_entries: int
    redis_prefix: str
    def __init__(self, version: _Optional[str] = ..., key_source: _Optional[str] = ..., keys: _Optional[_Iterable[_Union[Key, _Mapping]]] = ..., keys_digest: _Optional[str] = ..., next_rotation_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., replay_store: _Optional[str] = ..., replay_scope: _Optional[str] = ..., warnings: _Optional[_Iterable[str]] = ..., keys_read_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., unopened_key_entries: _Optional[int] = ..., redis_prefix: _Optional[str] = ...) -> None: ...

class Key(_message.Message):
    __slots__ = ("id", "state", "rotate_time", "activate_time", "expire_time")
    ID_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    ROTATE_TIME_FIELD_NUMBER: _ClassVar[int]
    ACTIVATE_TIME_FIELD_NUMBER: _ClassVar[int]
    EXPIRE_TIME_FIELD_NUMBER: _ClassVar[int]
    id: str
    state: KeyState
    rotate_time: _timestamp_pb2.Timestamp
    activate_time: _timestamp_pb2.Timestamp
    expire_time: _timestamp_pb2.Timestamp
    def __init__(self, id: _Optional[str] = ..., state: _Optional[_Union[KeyState, str]] = ..., rotate_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., activate_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., expire_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...
