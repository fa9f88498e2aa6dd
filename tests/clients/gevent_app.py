"""A WSGI app for gunicorn's gevent worker. It answers with how its request ended."""

import socket

import gevent

from passkey_signer_client import SignerClient, SignerError

signer = SignerClient(timeout=120)
waiting = []


def handle(path, query):
    if path == "/unrelated":
        socket.getaddrinfo("localhost", 80)  # This needs one of gevent's own threads.
        return str(len(waiting))
    if path == "/impatient":
        challenge, token = query.split("&")
        with gevent.Timeout(0.3, False):
            signer.verify_challenge(user_id="alice", challenge=challenge, token=token)
        return "left"
    waiting.append(path)
    try:
        issued = signer.issue_challenge()
        signer.verify_challenge(challenge=issued.challenge, token=issued.token)
    except SignerError as error:
        return str(error)
    finally:
        waiting.pop()
    return "OK"


def app(environ, start_response):
    answer = handle(environ["PATH_INFO"], environ["QUERY_STRING"])
    start_response("200 OK", [])
    return [answer.encode()]
