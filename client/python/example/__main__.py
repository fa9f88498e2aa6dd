"""`python -m example`. It reads PORT, ORIGIN, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET."""

import os
from contextlib import suppress
from functools import partial
from http.server import ThreadingHTTPServer

from example.accounts import Accounts
from example.api import Api
from example.passkeys import Passkeys
from example.server import Handler
from passkey_signer_client import SignerClient

port = int(os.environ.get("PORT", "8000"))
origin = os.environ.get("ORIGIN", f"http://localhost:{port}")
session_seconds = int(os.environ.get("SESSION_SECONDS", "3600"))
with SignerClient() as signer, suppress(KeyboardInterrupt):
    api = Api(origin, Passkeys(signer, Accounts(), origin, session_seconds).routes)
    server = ThreadingHTTPServer(("127.0.0.1", port), partial(Handler, api))
    print(f"Open {origin}", flush=True)
    server.serve_forever()
