import asyncio
import threading

import pytest

from passkey_signer.threads import Worker
from tests.support.programs import eventually


def test_a_job_returns_or_raises_in_its_caller():
    async def scenario():
        worker = Worker("test")
        with pytest.raises(ZeroDivisionError):
            await worker.run(lambda: 1 / 0)
        assert await worker.run(threading.current_thread) is not threading.current_thread()
        assert worker.busy_seconds == 0

    asyncio.run(scenario())


def test_a_job_whose_caller_gave_up_behind_a_hung_job_never_runs():
    async def scenario():
        worker, release, ran = Worker("test"), threading.Event(), []
        for job in (release.wait, lambda: ran.append("abandoned")):
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(worker.run(job), 0.01)
        assert worker.busy_seconds > 0
        release.set()
        await worker.run(lambda: ran.append("next"))
        assert ran == ["next"]

    asyncio.run(scenario())


def test_the_thread_ends_with_its_worker():
    thread = asyncio.run(Worker("test").run(threading.current_thread))
    eventually(lambda: not thread.is_alive())
