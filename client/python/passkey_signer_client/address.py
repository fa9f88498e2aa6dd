"""Where the socket is, and why it does not open. The sidecar finds it by the same rules."""

import os
import socket as sockets
import sys
from urllib.parse import quote

_SOCKET_VARIABLE = "PASSKEY_SIGNER_SOCKET"
_SOCKET_NAME = "signer.sock"
_MAX_PATH_BYTES = 107 if sys.platform == "linux" else 103


def default_state_dir() -> str:
    base = _xdg("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return os.environ.get("PASSKEY_SIGNER_STATE_DIR") or os.path.join(base, "passkey-signer")


def resolve_socket(socket: str | os.PathLike[str] | None, *, state_dir: str | None = None) -> str:
    """The absolute path: as given, else PASSKEY_SIGNER_SOCKET, else where `serve` puts it."""
    path = os.fspath(socket or os.environ.get(_SOCKET_VARIABLE, ""))
    if path:
        path = path.removeprefix("unix://").removeprefix("unix:")
    elif runtime_dir := _xdg("XDG_RUNTIME_DIR"):
        path = os.path.join(runtime_dir, "passkey-signer", _SOCKET_NAME)
    else:
        path = os.path.join(state_dir or default_state_dir(), _SOCKET_NAME)
    return os.path.abspath(path)


def default_path_note(socket: str | os.PathLike[str] | None) -> str:
    """What an error adds if nobody chose the path. Tools such as tox remove the variable."""
    if socket or os.environ.get(_SOCKET_VARIABLE):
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


def _xdg(name: str) -> str | None:
    value = os.environ.get(name, "")
    return value if os.path.isabs(value) else None  # The specification ignores relative ones.
