"""An install needs no compiler on the machines that the tests cannot run on.

`pip download --platform` cannot show that. It reads markers for this machine, and it passes over a
release without a wheel, which a real install would choose and try to compile.
"""

import sys

import pytest

from tests.support.installs import pyproject, requirements_of_extra
from tests.support.programs import require, run

pytestmark = pytest.mark.slow

PROJECT = pyproject()["project"]
INTEL_MAC = "x86_64-apple-darwin"
PLATFORMS = [INTEL_MAC, "aarch64-apple-darwin", "aarch64-manylinux_2_28"]


def find_wheels(requirements, platform, python):
    """Choose the versions as an install would, and then ask for their wheels."""
    resolve = [require("uv"), "pip", "compile", "-", "--no-header", "--python", sys.executable]
    resolve += ["--python-platform", platform, "--python-version", python]
    chosen = run(*resolve, input="\n".join(requirements)).stdout
    return run(*resolve, "--only-binary", ":all:", input=chosen, check=False)


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize("platform", PLATFORMS)
def test_make_run_demo_and_test_find_a_wheel_for_everything(platform, python):
    extras = [
        *requirements_of_extra(PROJECT, "demo"),
        *requirements_of_extra(PROJECT, "test-quick"),
    ]
    for requirements in (PROJECT["dependencies"], PROJECT["dependencies"] + extras):
        done = find_wheels(requirements, platform, python)
        assert done.returncode == 0, done.stderr


def test_a_release_without_a_wheel_is_noticed():
    assert "no usable wheels" in find_wheels(["cryptography>=48,<50"], INTEL_MAC, "3.11").stderr
