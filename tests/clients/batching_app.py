"""Disturbs the blocking client's batches as its argument says, and prints how the calls end."""

import sys

if sys.argv[1].startswith("gevent"):
    from gevent import monkey

    monkey.patch_all(thread=sys.argv[1] != "gevent_with_real_threads")

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

from gate import Gate

from passkey_signer_client import SignerClient

issuer = SignerClient(timeout=30)
gate = Gate(retries=False)  # So no retry can hide the harm to another call.


def new_login():
    issued = issuer.issue_challenge()
    return {"challenge": issued.challenge, "token": issued.token}


def fork():
    """Forks while one thread is the sender and three wait. The child has none of these threads."""
    logins = [new_login() for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        calls = [pool.submit(gate.verify, login) for login in logins]
        held = gate.next_rpc()
        gate.wait_for_queue(3)
        gate.is_open = True
        if (pid := os.fork()) == 0:
            signal.alarm(60)
            with ThreadPoolExecutor(4) as own_pool:
                print(*own_pool.map(gate.verify, [new_login() for _ in range(4)]), flush=True)
            os._exit(0)
        os.waitpid(pid, 0)
        held.release()
        print(*(call.result() for call in calls))


def ctrl_c():
    """Interrupts the main thread, whose call is the first to wait and has the latest deadline."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    first, own, *others = [new_login() for _ in range(5)]

    def conduct():
        mains = gate.next_rpc()
        calls = [pool.submit(gate.verify, login) for login in others]
        gate.wait_for_queue(3)
        held.release()
        batch = gate.next_rpc()
        signal.pthread_kill(mains.thread.ident, signal.SIGINT)
        interrupted.wait(30)
        batch.release()
        return batch.size, *(call.result() for call in calls)

    interrupted = threading.Event()
    with ThreadPoolExecutor(5) as pool:
        pool.submit(gate.verify, first)
        held = gate.next_rpc()
        conductor = pool.submit(conduct)
        try:
            gate.verify(own, timeout=600)
        except KeyboardInterrupt:
            print("interrupted")
            interrupted.set()
        print(*conductor.result())


def gevent_kill():
    """Kills a greenlet that waits, and then the greenlet that is sending a batch."""
    import gevent

    first, unsent, senders, *others = [new_login() for _ in range(6)]
    gevent.spawn(gate.verify, first)
    held = gate.next_rpc()
    waiter = gevent.spawn(gate.verify, unsent)
    sender = gevent.spawn(gate.verify, senders, timeout=600)
    calls = [gevent.spawn(gate.verify, login) for login in others]
    gate.wait_for_queue(5)
    waiter.kill()
    held.release()
    batch = gate.next_rpc()
    sender.kill()
    gate.is_open = True
    batch.release()
    print(batch.size, *(call.get() for call in calls))
    print(gevent.spawn(gate.verify, unsent).get())


def gevent_with_real_threads():
    """Locks are not patched here, so a greenlet that waited on one would stop all greenlets."""
    import gevent

    gate.is_open = True
    logins = [new_login() for _ in range(4)]
    calls = [gevent.spawn(gate.verify, login) for login in logins]
    print(*(call.get() for call in calls))


if __name__ == "__main__":
    globals()[sys.argv[1]]()
