"""The passkey-signer sidecar. Applications import `passkey_signer_client` instead."""

import os
import sys

__version__ = "0.5.0"

# An installed sidecar runs on the copy of the client in its own wheel (see pyproject.toml). A
# passkey-signer-client beside it may be of another version, and so have other messages.
sys.path.insert(0, os.path.join(os.path.dirname(__file__), "_client"))
