"""Building and running the real Dockerfile with no engine, and no image to pull."""

import ast
import json
import shutil
import ssl
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.programs import ROOT, environment, require, run

# The Debian release and the Python of the Dockerfile's default base.
_SUITE = "bookworm"
_PACKAGES = "python3,python3-venv,ca-certificates"
_NETWORK_SETTINGS = ("index-url", "extra-index-url", "trusted-host", "proxy", "timeout")

# `buildah run` has no --read-only. It must be able to make and delete a file of its own in /run,
# so that stays writable, for root alone.
_READ_ONLY = """
    mount --bind "$0/run" "$0/run" &&
    mount --rbind "$0" "$0" &&
    mount -o remount,bind,ro "$0" &&
    exec "$@"
"""


def _confined(*command):
    """In these namespaces, every mount and process of the command ends with it."""
    return [require("unshare"), "--mount", "--pid", "--mount-proc", "--kill-child", *command]


def base_root():
    """A minimal Debian with Python, made once and kept under build/."""
    root = ROOT / "build" / f"stand-in-{_SUITE}"
    if not root.exists():
        draft = root.with_suffix(".draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        options = ["--variant=minbase", f"--include={_PACKAGES}"]
        run(*_confined(require("debootstrap"), *options, _SUITE, draft, _debian_mirror()))
        # The mirror's name stays out of the images, and so do the downloads.
        for pattern in (
            "etc/apt/sources.list",
            "var/cache/apt/archives/*.deb",
            "var/lib/apt/lists/*_*",
            "var/log/bootstrap.log",
        ):
            for path in draft.glob(pattern):
                path.unlink()
        # Kept, but empty: they are mount points, which cannot be made on a read-only root.
        for name in ("hosts", "hostname", "resolv.conf"):
            (draft / "etc" / name).write_text("")
        draft.rename(root)
    return root


def _debian_mirror():
    query = ["indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Identifier: Packages"]
    mirrors = run(require("apt-get"), *query).stdout.split()
    assert mirrors, "apt knows no Debian mirror; run `apt-get update`"
    return mirrors[0]


def _pip_home(folder):
    """This machine's way to its package index, as a /root to mount during the build."""
    lines = run(sys.executable, "-m", "pip", "config", "list").stdout.splitlines()
    listed = {name: ast.literal_eval(value) for name, value in (x.split("=", 1) for x in lines)}
    settings = {
        name.partition(".")[2]: value
        for section in ("global.", "install.", ":env:.")  # The last one wins, as in pip.
        for name, value in listed.items()
        if name.startswith(section)
    }
    kept = {name: settings[name] for name in _NETWORK_SETTINGS if name in settings}
    (folder / ".config/pip").mkdir(parents=True)
    if certificates := settings.get("cert") or ssl.get_default_verify_paths().cafile:
        shutil.copy(certificates, folder / "certificates.pem")
        kept["cert"] = "/root/certificates.pem"
    text = "".join(f"{name} = {' '.join(value.split())}\n" for name, value in kept.items())
    (folder / ".config/pip/pip.conf").write_text(f"[global]\n{text}")
    return folder


def _paths_in(root):
    return {f"/{path.relative_to(root)}" for path in root.rglob("*")}


class Image:
    """Everything is stored in `folder`, so that removing it removes the images and containers."""

    def __init__(self, folder):
        self._buildah = [
            require("buildah"),
            "--storage-driver=vfs",
            f"--root={folder / 'storage'}",
            f"--runroot={folder / 'run'}",
        ]
        self._variables = {"BUILDAH_ISOLATION": "chroot", "TMPDIR": folder}
        empty = self._do("from", "scratch")
        self._do("add", empty, base_root(), "/")
        self._do("config", "--env=PATH=/usr/local/bin:/usr/sbin:/usr/bin", empty)
        self._do("commit", "--rm", empty, "localhost/stand-in")
        self._do(
            "build",
            "--format=docker",  # The OCI format has no HEALTHCHECK.
            "--pull-never",
            "--build-arg=BASE_IMAGE=localhost/stand-in",
            "--tag=localhost/passkey-signer",
            f"--volume={_pip_home(folder / 'home')}:/root:ro",
            ROOT,
        )
        inspected = json.loads(self._do("inspect", "--type=image", "localhost/passkey-signer"))
        self.config = inspected["Docker"]["config"]
        self._container = self._do("from", "--pull-never", "localhost/passkey-signer")
        # Given both a VOLUME and a --volume for one path, buildah mounts now one, now the other.
        for path in self.config["Volumes"]:
            self._do("config", f"--volume={path}-", self._container)
        self.root = Path(self._do("mount", self._container))  # With vfs, a plain folder.
        self.added_files = _paths_in(self.root) - _paths_in(base_root())

    def new_volume(self, path, *, like):
        """As Docker makes one: with the owner and mode of the image's own directory."""
        run("cp", "--archive", self.root / like.lstrip("/"), path)
        return path

    def container(self, mounts, *, user=None, variables=None):
        """`mounts` maps each path inside to a folder and "ro" or "rw"."""
        options = ["--cap-drop=all", *([f"--user={user}"] if user else [])]
        options += [f"--env={name}={value}" for name, value in (variables or {}).items()]
        for inside, (outside, mode) in mounts.items():
            (self.root / inside.lstrip("/")).mkdir(exist_ok=True)
            options.append(f"--volume={outside}:{inside}:{mode}")
        start = _confined("sh", "-c", _READ_ONLY, self.root, *self._buildah, "run", *options)
        return Container(start, self._container, self._variables)

    def _do(self, *arguments):
        return run(*_confined(*self._buildah, *arguments), env=self._variables).stdout.strip()


class Container:
    def __init__(self, start, name, variables):
        self._start = start
        self._name = name
        self._variables = variables

    def run(self, *command, stdin=""):
        """The streams are files, because buildah can lose the output of a command that is quick."""
        with tempfile.TemporaryDirectory(prefix="pks-") as path:
            streams = Path(path)
            streams.chmod(0o777)
            (streams / "in").write_text(stdin)
            (streams / "in").chmod(0o644)
            redirected = ["sh", "-c", 'exec "$@" </mnt/in >/mnt/out 2>/mnt/err', "sh", *command]
            words = [*self._start, f"--volume={streams}:/mnt", self._name, "--", *redirected]
            done = run(*words, env=self._variables, check=False, timeout=60)
            assert (streams / "err").exists(), done.stderr
            done.stdout, done.stderr = ((streams / name).read_text() for name in ("out", "err"))
            return done

    @contextmanager
    def running(self, *command, log):
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*self._start, self._name, "--", *command],
                env=environment(**self._variables),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        try:
            yield process
        finally:
            process.kill()
            process.wait()
