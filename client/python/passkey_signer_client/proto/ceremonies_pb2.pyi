from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class BeginCeremonyRequest(_message.Message):
    __slots__ = ("cookie_headers", "purpose", "user_id", "ttl_seconds", "insecure_cookie")
    COOKIE_HEADERS_FIELD_NUMBER: _ClassVar[int]
    PURPOSE_FIELD_NUMBER: _ClassVar[int]
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    TTL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    INSECURE_COOKIE_FIELD_NUMBER: _ClassVar[int]
    cookie_headers: _containers.RepeatedScalarFieldContainer[bytes]
    purpose: str
    user_id: str
    ttl_seconds: int
    insecure_cookie: bool
    def __init__(self, cookie_headers: _Optional[_Iterable[bytes]] = ..., purpose: _Optional[str] = ..., user_id: _Optional[str] = ..., ttl_seconds: _Optional[int] = ..., insecure_cookie: bool = ...) -> None: ...

class BeginCeremonyResponse(_message.Message):
    __slots__ = ("challenge", "raw_challenge", "timeout_ms", "set_cookie_headers")
    CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    RAW_CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    TIMEOUT_MS_FIELD_NUMBER: _ClassVar[int]
    SET_COOKIE_HEADERS_FIELD_NUMBER: _ClassVar[int]
    challenge: str
    raw_challenge: bytes
    timeout_ms: int
    set_cookie_headers: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, challenge: _Optional[str] = ..., raw_challenge: _Optional[bytes] = ..., timeout_ms: _Optional[int] = ..., set_cookie_headers: _Optional[_Iterable[str]] = ...) -> None: ...

class FinishCeremonyRequest(_message.Message):
    __slots__ = ("cookie_headers", "purpose", "client_data_json", "expected_user_id", "any_user", "insecure_cookie", "retry_key")
    COOKIE_HEADERS_FIELD_NUMBER: _ClassVar[int]
    PURPOSE_FIELD_NUMBER: _ClassVar[int]
    CLIENT_DATA_JSON_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_USER_ID_FIELD_NUMBER: _ClassVar[int]
    ANY_USER_FIELD_NUMBER: _ClassVar[int]
    INSECURE_COOKIE_FIELD_NUMBER: _ClassVar[int]
    RETRY_KEY_FIELD_NUMBER: _ClassVar[int]
    cookie_headers: _containers.RepeatedScalarFieldContainer[bytes]
    purpose: str
    client_data_json: str
    expected_user_id: str
    any_user: bool
    insecure_cookie: bool
    retry_key: bytes
    def __init__(self, cookie_headers: _Optional[_Iterable[bytes]] = ..., purpose: _Optional[str] = ..., client_data_json: _Optional[str] = ..., expected_user_id: _Optional[str] = ..., any_user: bool = ..., insecure_cookie: bool = ..., retry_key: _Optional[bytes] = ...) -> None: ...

class FinishCeremonyResponse(_message.Message):
    __slots__ = ("user_id", "challenge", "raw_challenge")
    USER_ID_FIELD_NUMBER: _ClassVar[int]
    CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    RAW_CHALLENGE_FIELD_NUMBER: _ClassVar[int]
    user_id: str
    challenge: str
    raw_challenge: bytes
    def __init__(self, user_id: _Optional[str] = ..., challenge: _Optional[str] = ..., raw_challenge: _Optional[bytes] = ...) -> None: ...
