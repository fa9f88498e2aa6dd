"""Where the socket is. The sidecar goes by the same rules, so the defaults meet."""

import os
import sys
from urllib.parse import quote

_SOCKET_NAME = "signer.sock"
_MAX_PATH_BYTES = 107 if sys.platform == "linux" else 103


def default_state_dir() -> str:
    base = _xdg("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return os.environ.get("PASSKEY_SIGNER_STATE_DIR") or os.path.join(base, "passkey-signer")


def resolve_socket(socket: str | os.PathLike[str] | None, *, state_dir: str | None = None) -> str:
    """The absolute path: as given, else PASSKEY_SIGNER_SOCKET, else where `serve` puts it."""
    path = os.fspath(socket or os.environ.get("PASSKEY_SIGNER_SOCKET", ""))
    if path:
        path = path.removeprefix("unix://").removeprefix("unix:")
    elif runtime_dir := _xdg("XDG_RUNTIME_DIR"):
        path = os.path.join(runtime_dir, "passkey-signer", _SOCKET_NAME)
    else:
        path = os.path.join(state_dir or default_state_dir(), _SOCKET_NAME)
    return os.path.abspath(path)


def check_length(path: str) -> None:
    if (length := len(os.fsencode(path))) > _MAX_PATH_BYTES:
        raise ValueError(
            f"the socket path {path} is too long: {length} bytes, "
            f"where the system allows {_MAX_PATH_BYTES}"
        )


def grpc_target(path: str) -> str:
    return f"unix:{quote(os.fsencode(path))}"  # grpcio would count a "//" against the length.


def _xdg(name: str) -> str | None:
    value = os.environ.get(name, "")
    return value if os.path.isabs(value) else None  # The specification ignores relative ones.
