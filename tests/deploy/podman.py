"""Podman, with its images, volumes and state in one scratch folder."""

import json
from contextlib import contextmanager

from tests.deploy.stand_in import base_root, pip_home
from tests.support.programs import ROOT, eventually, require, run

BASE = "localhost/stand-in"
_CONFINED = [
    "--pull=never",
    "--network=none",
    "--read-only",
    "--read-only-tmpfs=false",  # Docker and Kubernetes add no writable /tmp.
    "--cap-drop=all",
    "--security-opt=no-new-privileges",
    # Podman's own limits can be higher than this process is allowed to grant.
    "--ulimit=nofile=1024:1024",
    "--ulimit=nproc=1024:1024",
]


class Podman:
    def __init__(self, folder):
        self._command = [
            require("podman"),
            f"--root={folder / 'storage'}",
            f"--runroot={folder / 'run'}",
            f"--tmpdir={folder / 'tmp'}",
            f"--runtime={require('runc')}",
            "--storage-driver=overlay",
            "--cgroup-manager=cgroupfs",
            "--events-backend=none",
        ]
        self._env = {"TMPDIR": folder}
        self._pip_home = pip_home(folder / "home")
        run("tar", "--create", "--file", folder / "base.tar", "--directory", base_root(), ".")
        path = "ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin"
        self("import", "--change", path, folder / "base.tar", BASE)

    def __call__(self, *arguments, **options):
        return run(*self._command, *arguments, env=self._env, **options)

    def inspect(self, name):
        [found] = json.loads(self("inspect", name).stdout)
        return found

    def build(self, *flags, context=ROOT, check=True):
        return self(
            "build",
            "--format=docker",  # The OCI format has no HEALTHCHECK.
            "--isolation=chroot",  # So pip reaches its index as this machine does.
            "--layers=false",
            "--pull-never",
            f"--build-arg=BASE_IMAGE={BASE}",
            f"--volume={self._pip_home}:/root:ro",
            *flags,
            context,
            check=check,
        )

    def added_files(self, image):
        changes = json.loads(self("image", "diff", "--format=json", image, BASE).stdout)
        return set(changes["added"])

    def start(self, *arguments):
        return Container(self, self("run", "--detach", *_CONFINED, *arguments).stdout.strip())

    def idle(self, image, *flags):
        """A container in which to run commands."""
        return self.start("--entrypoint=sleep", *flags, image, "infinity")

    def clear(self):
        self("rm", "--all", "--force", "--time=0")
        self("volume", "prune", "--force")


class Container:
    def __init__(self, podman, name):
        self._podman = podman
        self._name = name

    @property
    def state(self):
        return self._podman.inspect(self._name)["State"]

    @property
    def log(self):
        done = self._podman("logs", self._name)
        return done.stdout + done.stderr

    def run(self, *command, stdin=""):
        words = ["exec", "--interactive", self._name, *command]
        return self._podman(*words, input=stdin, check=False, timeout=60)

    def is_healthy(self):
        """The engine runs the image's health check."""
        return self._podman("healthcheck", "run", self._name, check=False).returncode == 0

    @contextmanager
    def serving(self):
        """Wait for the health check. Afterwards, `stop` must end the sidecar with status 0."""
        eventually(lambda: not self.state["Running"] or self.is_healthy(), within=60)
        assert self.state["Running"], self.log
        yield self
        self._podman("stop", "--time=30", self._name)
        assert self.state["ExitCode"] == 0, self.log
