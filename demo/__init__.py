"""A passkey site on localhost: the Python client's example, with a page and its own sidecar."""

import sys
from pathlib import Path

# The example is in no installed package, so that it stays a folder for people to copy.
sys.path.insert(0, str(Path(__file__).parents[1] / "client" / "python"))
