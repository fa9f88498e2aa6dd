"""What an ordinary site has around it: MariaDB behind it, and nginx in front."""

import getpass
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pymysql
from pymysql.constants import CLIENT

from tests.support.programs import eventually, free_port, require
from tests.support.websites import Website

# `$host` has no port, so the app cannot work out its own origin from the request.
NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    fastcgi_temp_path fastcgi;
    proxy_temp_path proxy;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    server {{
        listen 127.0.0.1:{port};
        add_header Referrer-Policy no-referrer;
        location / {{
            proxy_pass http://127.0.0.1:{app_port};
            proxy_set_header Host $host;
            proxy_set_header X-Forwarded-Host $host;
        }}
    }}
}}
"""


def nginx(folder, port, app_port):
    (folder / "nginx.conf").write_text(NGINX.format(port=port, app_port=app_port))
    return Website([require("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"], port)


class MariaDB:
    def __init__(self, port):
        self.port = port

    def execute(self, script, database="site"):
        options = {"user": "site", "client_flag": CLIENT.MULTI_STATEMENTS, "autocommit": True}
        with pymysql.connect(host="127.0.0.1", port=self.port, database=database, **options) as db:
            cursor = db.cursor()
            cursor.execute(script)
            while cursor.nextset():
                pass


@contextmanager
def mariadb():
    """Has the database `site`, which ignores letter case, as Debian's default does.

    The server has no accounts and accepts any user, which saves the time of mariadb-install-db.
    """
    program, port = require("mariadbd"), free_port()
    with tempfile.TemporaryDirectory(prefix="pks-", dir="/tmp") as folder:
        log = Path(folder, "log")
        flags = {
            "datadir": folder,
            "socket": f"{folder}/socket",
            "bind-address": "127.0.0.1",
            "port": port,
            "user": getpass.getuser(),
            "secure-file-priv": folder,
            "innodb-log-file-size": "8M",
            "innodb-flush-log-at-trx-commit": 0,
        }
        command = [program, "--no-defaults", "--skip-grant-tables"]
        command += [f"--{name}={value}" for name, value in flags.items()]
        with log.open("w") as output, subprocess.Popen(command, stderr=output) as process:

            def is_ready():
                assert process.poll() is None, log.read_text()
                return "ready for connections" in log.read_text()

            try:
                eventually(is_ready, within=90)
                server = MariaDB(port)
                server.execute("CREATE DATABASE site COLLATE utf8mb4_general_ci", database=None)
                yield server
            finally:
                process.kill()
