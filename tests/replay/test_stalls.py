"""A file or a name lookup that hangs stalls neither the other calls nor the exit."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.replay.logins import PASSWORD, once_only, used_login
from tests.support.programs import eventually, require, require_root

pytestmark = pytest.mark.slow


@contextmanager
def hanging(sidecar, calls, *paths):
    """Each such system call of the sidecar on these paths hangs until the block ends."""
    require_root("trace the sidecar")
    command = [require("strace"), "-fqq", "-o", sidecar.folder / "trace"]
    command += ["-e", f"trace={calls}", "-e", f"inject={calls}:delay_enter=100s"]
    command += [word for path in paths for word in ("-P", path)]
    with subprocess.Popen([*command, "-p", str(sidecar.process.pid)]) as tracer:
        try:
            threads = list(Path(f"/proc/{sidecar.process.pid}/task").glob("*/status"))
            eventually(lambda: all(map(is_traced, threads)))
            yield
        finally:
            tracer.kill()


def is_traced(status):
    try:
        return "TracerPid:\t0\n" not in status.read_text()
    except OSError:  # The thread has ended.
        return True


def assert_exits_in_order(sidecar):
    sidecar.process.terminate()
    eventually(lambda: sidecar.log.rstrip().endswith("stopped"))
    # Its parent learns of the exit only when the tracer lets go of the thread that hangs.
    status = Path(f"/proc/{sidecar.process.pid}/status")
    eventually(lambda: "zombie" in status.read_text())


def drop_connections(server):
    server.admin.client_kill_filter(_type="normal")


@pytest.mark.parametrize("suffix", ["-wal", ""], ids=["commit", "checkpoint"])
def test_a_disk_that_hangs(make_sidecar, suffix):
    sidecar = make_sidecar("--clock-skew", "1s").start()
    login = used_login(sidecar)
    with hanging(sidecar, "pwrite64", sidecar.state_dir / f"replay.db{suffix}"):
        eventually(lambda: sidecar.outcome(sidecar.issue()) == "STORE_UNAVAILABLE")
        assert "check the disk" in sidecar.warnings
        assert sidecar.client.is_serving()
        assert_exits_in_order(sidecar)
    assert sidecar.process.wait() == 0
    assert sidecar.start().outcome(login) == "REPLAYED"


def test_a_password_file_that_goes_or_hangs(make_sidecar, redis_servers, password_file):
    server = redis_servers.single(f"user app on >{PASSWORD} ~* +@all")
    flags = ["--redis-password-file", password_file, "--clock-skew", "1s"]
    sidecar = make_sidecar("--replay-store", server.url.replace("//", "//app@"), *flags).start()
    password_file.unlink()
    for words in ("cannot read the Redis password file", f"{password_file} hangs"):
        eventually(lambda words=words: words in sidecar.warnings)
        drop_connections(server)
        assert once_only(sidecar)
        if not password_file.exists():
            os.mkfifo(password_file)
    assert_exits_in_order(sidecar)


def test_tls_files_that_change_or_hang(make_sidecar, tls_server, make_certificate):
    cert, key = make_certificate("second")
    flags = ["--redis-ca-file", tls_server.cert, "--redis-cert-file", cert, "--redis-key-file", key]
    url = f"rediss://127.0.0.1:{tls_server.tls_port}"
    sidecar = make_sidecar("--replay-store", url, "--clock-skew", "1s", *flags).start()
    assert sidecar.outcome(sidecar.issue()) == "STORE_UNAVAILABLE"
    cert.write_bytes(tls_server.cert.read_bytes())
    key.write_bytes(tls_server.key.read_bytes())
    # No login waits for the new files, and on a busy host they take over a second to load.
    eventually(lambda: sidecar.outcome(sidecar.issue()) == "OK")
    assert once_only(sidecar)
    eventually(lambda: sidecar.warnings == "")
    key.unlink()
    os.mkfifo(key)
    eventually(lambda: "--redis-key-file hangs" in sidecar.warnings)
    drop_connections(tls_server)
    assert once_only(sidecar)
    assert_exits_in_order(sidecar)


def test_a_name_lookup_that_hangs(make_sidecar, redis_servers):
    server = redis_servers.single()
    sidecar = make_sidecar("--replay-store", f"redis://localhost:{server.port}").start()
    assert once_only(sidecar)
    with hanging(sidecar, "openat", "/etc/hosts"):
        drop_connections(server)
        assert sidecar.outcome(sidecar.issue()) == "STORE_UNAVAILABLE"
        assert "gave no answer in time" in sidecar.warnings
        assert sidecar.client.is_serving()
        assert_exits_in_order(sidecar)
