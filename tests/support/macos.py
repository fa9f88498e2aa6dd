"""What macOS documents differently from Linux, imitated in a child process."""

_SITECUSTOMIZE = """
import resource, signal, sys

sys.platform = "darwin"
vars(signal).pop("sigwaitinfo", None)

def setrlimit(kind, limits, real=resource.setrlimit):
    if kind == resource.RLIMIT_NOFILE and not 0 <= limits[0] <= 10240:  # OPEN_MAX
        raise ValueError("current limit exceeds maximum limit")
    real(kind, limits)

resource.setrlimit = setrlimit
"""


def as_on_macos(folder):
    """Returns a value for PYTHONPATH."""
    (folder / "sitecustomize.py").write_text(_SITECUSTOMIZE)
    return folder
