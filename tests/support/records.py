"""Claims at a replay store or a ledger."""

from dataclasses import replace


async def uses(store, records):
    """The answer for each record, in order. A record that is listed twice stands for two calls."""
    own = [replace(record) for record in records]
    answers = await store.claim(own)
    return [answers[record] for record in own]
