"""A relay between a client and a server that a test started, which can lose replies."""

import socket
import threading
from contextlib import suppress


def _socket_for(address):
    return socket.socket(socket.AF_INET if isinstance(address, tuple) else socket.AF_UNIX)


class Relay:
    """Addresses are socket paths, or loopback (host, port) pairs.

    Changing `target` moves only the connections that are made afterwards.
    """

    def __init__(self, listen_on, target):
        self.target = target
        self._listener = _socket_for(listen_on)
        self._listener.bind(listen_on)
        self._listener.listen()
        self.address = self._listener.getsockname()
        self.replies_lost = 0
        self._trigger = None
        self._hang_up = False
        self._open = set()
        threading.Thread(target=self._accept, daemon=True).start()

    def lose_next_reply(self, to, *, hang_up):
        """Pass on the next request that holds the bytes `to`, and then nothing back."""
        self._hang_up, self._trigger = hang_up, to

    def cut(self):
        for connection in list(self._open):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop_listening()
        self.cut()

    def stop_listening(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(near,), daemon=True).start()

    def _serve(self, near):
        with near, _socket_for(self.target) as far, suppress(OSError):
            far.connect(self.target)
            self._open.add(near)
            muted = threading.Event()
            threading.Thread(target=self._replies, args=(far, near, muted), daemon=True).start()
            with suppress(OSError):
                while data := near.recv(65536):
                    if self._trigger is not None and self._trigger in data:
                        self._trigger = None
                        self.replies_lost += 1
                        muted.set()
                    far.sendall(data)
            far.shutdown(socket.SHUT_RDWR)
        self._open.discard(near)

    def _replies(self, far, near, muted):
        with suppress(OSError):
            while data := far.recv(65536):
                if not muted.is_set():
                    near.sendall(data)
                elif self._hang_up:
                    break
        with suppress(OSError):
            near.shutdown(socket.SHUT_RDWR)
