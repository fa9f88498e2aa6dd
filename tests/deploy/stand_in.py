"""What a build needs where no image can be pulled: a base, and this machine's package index."""

import ast
import shutil
import ssl
import sys

from tests.support.programs import ROOT, require, run

# The Debian release and the Python of the Dockerfile's default base.
_SUITE = "bookworm"
_PACKAGES = "python3,python3-venv,ca-certificates"
_NETWORK_SETTINGS = ("index-url", "extra-index-url", "trusted-host", "proxy", "timeout")


def base_root():
    """A minimal Debian with Python, made once and kept under build/."""
    root = ROOT / "build" / f"stand-in-{_SUITE}"
    if not root.exists():
        draft = root.with_suffix(".draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        options = ["--variant=minbase", f"--include={_PACKAGES}"]
        # In these namespaces, every mount and process of the command ends with it.
        confined = [require("unshare"), "--mount", "--pid", "--mount-proc", "--kill-child"]
        run(*confined, require("debootstrap"), *options, _SUITE, draft, _debian_mirror())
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


def pip_home(folder):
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
