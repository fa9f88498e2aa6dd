"""Real ways to make a read or a write hang."""

import ctypes
import fcntl
import os
import signal
import threading
from contextlib import contextmanager, suppress

import pytest

from tests.support.programs import eventually, require_linux, require_root
from tests.support.wire import batch_verify, channel_to

_MNT_DETACH = 2


@contextmanager
def paused(sidecar):
    """So that the sidecar sees a change of several steps as one."""
    sidecar.process.send_signal(signal.SIGSTOP)
    _, status = os.waitpid(sidecar.process.pid, os.WUNTRACED)  # Until every thread has stopped.
    assert os.WIFSTOPPED(status), sidecar.log
    yield
    sidecar.process.send_signal(signal.SIGCONT)


@contextmanager
def leased(path):
    """Another process's open of the file waits, for up to 45 s."""
    require_linux("take a lease on a file")
    former = signal.signal(signal.SIGIO, signal.SIG_IGN)  # It asks the holder to let go.

    def take(file):
        with suppress(BlockingIOError):  # The sidecar has it open just now.
            return fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK) == 0

    try:
        with path.open("r+b") as file:
            eventually(lambda: take(file))
            yield
    finally:
        signal.signal(signal.SIGIO, former)


@contextmanager
def hung(directory):
    """Every use of a path in it waits: a FUSE mount whose server never answers."""
    require_root("mount a file system")
    libc, target = ctypes.CDLL(None), bytes(directory)
    with open("/dev/fuse", "r+b", buffering=0) as device:
        options = f"fd={device.fileno()},rootmode=40000,user_id=0,group_id=0".encode()
        if libc.mount(b"hung", target, b"fuse", 0, options):
            pytest.skip("needs permission to mount a FUSE file system")
        rescue = threading.Timer(60, device.close)  # In case the test itself touches the path.
        rescue.start()
        try:
            yield
        finally:
            rescue.cancel()
            device.close()  # It fails whatever waits, and even unmounting would.
            libc.umount2(target, _MNT_DETACH)


@contextmanager
def full_pipe():
    """Its two ends. It is full of empty lines."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writing, b"\n" * 512)
    os.set_blocking(writing, True)
    os.set_blocking(reading, False)
    with open(reading, "rb", buffering=0) as reader, open(writing, "wb") as writer:
        yield reader, writer


def read_all(reader, *, until):
    """From a pipe that does not block, to the end of the line that holds `until`."""
    data = bytearray()

    def complete():
        while more := reader.read():
            data.extend(more)
        return until in data and data.endswith(b"\n")

    eventually(complete)
    return data.decode()


def flood(sidecar, batches=8):
    """Verifications whose audit lines take 600 kB a batch. Returns how many."""
    refused = {"user_id": "\1" * 1000, "challenge": "x", "token": "x"}
    with channel_to(sidecar) as channel:
        for _ in range(batches):
            batch_verify(channel, [refused] * 100)
    return batches * 100
