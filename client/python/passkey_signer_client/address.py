"""Where the socket is, and why it does not open. The sidecar finds it by the same rules."""

import os
import socket as sockets
import sys
from collections.abc import Callable
from urllib.parse import quote

from passkey_signer_client.settings import Readings, clean, clean_path

_SOCKET_VARIABLE = "PASSKEY_SIGNER_SOCKET"
_SOCKET_NAME = "signer.sock"
_MAX_PATH_BYTES = 107 if sys.platform == "linux" else 103

_Reader = Callable[[str], str]
"""`str` takes a setting literally, and `clean_path` takes its clean form."""


def state_dir_readings(setting: str | None = None) -> Readings:
    """`setting` takes the place of PASSKEY_SIGNER_STATE_DIR."""
    text = setting or os.environ.get("PASSKEY_SIGNER_STATE_DIR", "")

    def locate(read: _Reader) -> str:
        home = read(os.path.expanduser("~"))
        base = _xdg("XDG_STATE_HOME", read) or os.path.join(home, ".local/state")
        return read(text) or os.path.join(base, "passkey-signer")

    return Readings(locate(str), locate(clean_path))


def socket_readings(setting: str | None, state_dir: Readings) -> Readings:
    """`setting` takes the place of PASSKEY_SIGNER_SOCKET."""
    text = setting or os.environ.get(_SOCKET_VARIABLE, "")

    def locate(read: _Reader, folder: str) -> str:
        if path := read(text):
            return _without_scheme(path)
        if runtime_dir := _xdg("XDG_RUNTIME_DIR", read):
            return os.path.join(runtime_dir, "passkey-signer", _SOCKET_NAME)
        return os.path.join(folder, _SOCKET_NAME)

    return Readings(locate(str, state_dir.literal), locate(clean_path, state_dir.chosen))


def default_state_dir() -> str:
    return state_dir_readings().chosen


def resolve_socket(socket: str | os.PathLike[str] | None, *, state_dir: str | None = None) -> str:
    """The absolute path: as given, else PASSKEY_SIGNER_SOCKET, else where `serve` puts it."""
    if socket:
        return os.path.abspath(_without_scheme(os.fspath(socket)))
    return os.path.abspath(socket_readings(None, state_dir_readings(state_dir)).chosen)


def default_path_note(socket: str | os.PathLike[str] | None) -> str:
    """What an error adds if nobody chose the path. Tools such as tox remove the variable."""
    if socket or clean(os.environ.get(_SOCKET_VARIABLE, "")):
        return ""
    return f" ({_SOCKET_VARIABLE} is unset, so the client tried the default path)"


def check_length(path: str) -> None:
    if (length := len(os.fsencode(path))) > _MAX_PATH_BYTES:
        raise ValueError(
            f"the socket path {path} is too long: {length} bytes, "
            f"where the system allows {_MAX_PATH_BYTES}"
        )


def grpc_target(path: str) -> str:
    return f"unix:{quote(os.fsencode(path))}"  # grpcio would count a "//" against the length.


def probe_socket(path: str) -> OSError | None:
    """What keeps this process from connecting, if anything does. Never waits."""
    try:
        with sockets.socket(sockets.AF_UNIX) as probe:
            probe.setblocking(False)
            probe.connect(path)
    except BlockingIOError:
        return None  # Something listens, and its backlog is full.
    except OSError as error:
        return error
    return None


knock = probe_socket  # Its name in release 0.2.0.


def explain(connect_error: OSError) -> str:
    """The cause of the error that `probe_socket` returned, and how to fix it."""
    if isinstance(connect_error, PermissionError):
        return (
            f"user {os.geteuid()} has no permission to open the socket or its directory; "
            "run as the sidecar's user or as a member of its --socket-group"
        )
    if isinstance(connect_error, ConnectionRefusedError):
        return (
            "the socket file is stale, and nothing listens on it; either the sidecar died, or it "
            "restarted and the file is bind-mounted here, in which case mount its directory instead"
        )
    if isinstance(connect_error, FileNotFoundError):
        return "there is no such socket; is `passkey-signer serve` running?"
    return f"cannot connect ({connect_error.strerror or connect_error})"


def _without_scheme(path: str) -> str:
    return path.removeprefix("unix://").removeprefix("unix:")


def _xdg(name: str, read: _Reader) -> str | None:
    value = read(os.environ.get(name, ""))
    return value if os.path.isabs(value) else None  # The XDG specification ignores a relative path.
