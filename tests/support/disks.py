"""A real file system that is small enough to fill."""

import os
from contextlib import contextmanager, suppress

import pytest

from tests.support.programs import require, require_root, run


@contextmanager
def small_disk(path):
    require_root("mount a small disk")
    path.mkdir(parents=True)
    if run(require("mount"), "-t", "tmpfs", "-o", "size=1m", "tmpfs", path, check=False).returncode:
        pytest.skip("needs permission to mount a tmpfs")
    try:
        yield path
    finally:
        run("umount", "--lazy", path)


@contextmanager
def filled(disk):
    with open(disk / "filler", "wb", buffering=0) as filler, suppress(OSError):
        for _ in range(1024):
            filler.write(bytes(4096))
    assert os.statvfs(disk).f_bavail == 0
    yield
    (disk / "filler").unlink()
