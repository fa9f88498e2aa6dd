"""`python -m example`. Replace this file with your own start-up code.

It reads PORT, ORIGIN, RP_ID, TOP_ORIGINS, SESSION_SECONDS and PASSKEY_SIGNER_SOCKET.
"""

import os
import re
import secrets
import sys

from werkzeug.serving import make_server

from example.app import create_app
from example.server import RequestHandler, add_page
from passkey_signer_client import SignerClient


def setting(name: str, default: str) -> str:
    return os.environ.get(name, "").strip() or default


def number(name: str, default: int, most: int) -> int:
    text = setting(name, str(default))
    if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= most:
        raise ValueError(f"{name} must be a whole number from 1 to {most}. It is: {text}")
    return int(text)


try:
    port = number("PORT", 8000, 65535)
    app = create_app(
        SignerClient(),
        origin=setting("ORIGIN", f"http://localhost:{port}"),
        rp_id=setting("RP_ID", ""),
        top_origins=setting("TOP_ORIGINS", ""),
        # The accounts end with this process, so the key can too. A real site stores its key.
        secret_key=secrets.token_urlsafe(32),
        session_seconds=number("SESSION_SECONDS", 3600, 999_999_999),
    )
except ValueError as error:
    sys.exit(str(error))
add_page(app, "example.html")
server = make_server("127.0.0.1", port, app, threaded=True, request_handler=RequestHandler)
print(f"Open {app.config['ORIGINS'].own[0]}", flush=True)
server.serve_forever()
