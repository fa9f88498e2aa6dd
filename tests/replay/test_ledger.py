import asyncio

from passkey_signer.errors import StoreError
from passkey_signer.problems import Problem
from passkey_signer.replay.ledger import Ledger
from passkey_signer.replay.store import Record, Use
from tests.support.records import uses

A, B, C, D = (Record.of(letter, 1) for letter in "abcd")


class HeldStore:
    """Answers a round trip when the test lets it."""

    name = scope = "held"
    closed = False

    def __init__(self):
        self.trips, self.entered, self.answers = [], asyncio.Event(), asyncio.Queue()

    async def claim(self, records):
        self.trips.append([record.digest for record in records])
        self.entered.set()
        if error := await self.answers.get():
            raise error
        return {r: Use.REPEATED if r.digest == C.digest else Use.FIRST for r in records}

    async def maintain(self, now):
        if error := await self.answers.get():
            raise error
        return ["advice"]

    async def why_new_tokens_expire_early(self, now, max_ttl):
        return None

    async def close(self):
        self.closed = True


async def started(ledger, *records):
    task = asyncio.create_task(uses(ledger, records))
    await asyncio.sleep(0)
    return task


def test_waiting_claims_share_a_trip_and_the_excess_is_refused():
    async def scenario():
        store = HeldStore()
        ledger = Ledger(store, timeout=60_000, max_in_flight=4)
        first = await started(ledger, A)
        await store.entered.wait()
        gave_up, second = await started(ledger, D), await started(ledger, B, C)
        [refusal] = await uses(ledger, [D])
        assert refusal.reason == "OVERLOADED"
        gave_up.cancel()
        store.answers.put_nowait(None)
        store.answers.put_nowait(None)
        assert (await first, await second) == ([Use.FIRST], [Use.FIRST, Use.REPEATED])
        assert store.trips == [[A.digest], [B.digest, C.digest]]
        assert ledger.in_flight == 0

    asyncio.run(scenario())


def test_a_claim_over_the_limit_gets_in_unless_the_queue_is_full():
    async def scenario():
        store = HeldStore()
        ledger = Ledger(store, timeout=60_000, max_in_flight=2)
        small, large = await started(ledger, A), await started(ledger, B, C, D)
        [refusal] = await uses(ledger, [D])
        assert str(refusal).startswith("OVERLOADED: 2 verifications are already waiting")
        store.answers.put_nowait(None)
        store.answers.put_nowait(None)
        assert await small + await large == [Use.FIRST, Use.FIRST, Use.REPEATED, Use.FIRST]

    asyncio.run(scenario())


def test_an_unexpected_failure_is_a_no_that_hides_its_text_and_clears():
    async def scenario():
        store = HeldStore()
        ledger = Ledger(store, timeout=60_000, max_in_flight=4)
        store.answers.put_nowait(KeyError("hunter2"))
        [refusal] = await uses(ledger, [A])
        assert str(refusal) == "STORE_UNAVAILABLE: the replay store (held) failed with KeyError"
        assert "KeyError" in ledger.problems()[0].text
        store.answers.put_nowait(None)
        assert await uses(ledger, [C]) == [Use.REPEATED]
        assert "KeyError" in ledger.problems()[0].text  # A replay needs no write.
        store.answers.put_nowait(None)
        assert await uses(ledger, [A]) == [Use.FIRST]
        assert (ledger.problems(), ledger.failures) == ([], 1)

    asyncio.run(scenario())


def test_a_store_that_never_answers_is_an_outage(wait):
    ledger = Ledger(HeldStore(), timeout=1, max_in_flight=4)
    for failures in (1, 2):
        [refusal] = wait(asyncio.wait_for(uses(ledger, [A]), 20))
        assert str(refusal).endswith("(held) gave no answer in 1ms (--store-timeout)")
        assert ledger.failures == failures


def test_a_store_names_its_own_timeout_before_the_ledger_gives_up(wait):
    async def claim(_):
        await asyncio.sleep(0.001)
        raise StoreError("the disk is slow")

    store = HeldStore()
    store.claim = claim
    [refusal] = wait(uses(Ledger(store, timeout=1, max_in_flight=4), [A]))
    assert str(refusal) == "STORE_UNAVAILABLE: the disk is slow"


def test_a_failed_maintenance_is_an_error_until_one_succeeds(wait):
    store = HeldStore()
    ledger = Ledger(store, timeout=60_000, max_in_flight=4)
    assert (ledger.name, ledger.scope, ledger.problems()) == ("held", "held", [])
    for failures in (1, 2):
        store.answers.put_nowait(StoreError("down"))
        wait(ledger.maintain(0, 0))
        assert (ledger.problems(), ledger.failures) == ([Problem.error("down")], failures)
    store.answers.put_nowait(None)
    wait(ledger.maintain(0, 0))
    assert ledger.problems() == [Problem.warning("advice")]


def test_without_a_store_every_use_is_the_first(wait):
    ledger = Ledger(None, timeout=1, max_in_flight=1)
    wait(ledger.maintain(0, 0))
    assert wait(uses(ledger, [A, A])) == [Use.FIRST, Use.FIRST]
    assert (ledger.name, ledger.scope, ledger.clock_lead(0)) == ("off", "none", 0)
    assert ledger.why_new_tokens_expire_early is None
    assert "single use is off" in ledger.problems()[0].text
    wait(ledger.close())


def test_closing_waits_for_the_claims_in_flight():
    async def scenario():
        store = HeldStore()
        ledger = Ledger(store, timeout=60_000, max_in_flight=4)
        claim = await started(ledger, A)
        closing = asyncio.create_task(ledger.close())
        await store.entered.wait()
        await asyncio.sleep(0)
        assert not store.closed
        store.answers.put_nowait(None)
        await closing
        assert (await claim, store.closed) == ([Use.FIRST], True)

    asyncio.run(scenario())
