"""The locks from which the image installs. `make lock` writes them."""

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.examples import locked
from tests.support.installs import pyproject

DECLARED = pyproject()
RUNTIME = DECLARED["project"]["dependencies"]
NEEDS = {
    "build.txt": DECLARED["build-system"]["requires"],
    "image.txt": RUNTIME,
    "image-kms.txt": RUNTIME + DECLARED["project"]["optional-dependencies"]["kms"],
}


def unmet(requirements, pins):
    def is_met(needed):
        if needed.marker and not needed.marker.evaluate({"sys_platform": "linux"}):
            return True
        versions = [version for name, version in pins if name == canonicalize_name(needed.name)]
        return versions and all(version in needed.specifier for version in versions)

    return [text for text in requirements if not is_met(Requirement(text))]


@pytest.mark.parametrize("name", NEEDS)
def test_the_lock_satisfies_pyproject(name):
    assert unmet(NEEDS[name], locked(name)) == [], "run `make lock`"


def test_a_raised_bound_and_a_new_dependency_are_noticed():
    changed = ["click>=999", "six"]
    assert unmet([*RUNTIME, *changed], locked("image.txt")) == changed


def test_the_kms_image_only_adds_packages():
    assert locked("image.txt") < locked("image-kms.txt")
