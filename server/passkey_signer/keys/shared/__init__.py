"""The keys of a fleet, sealed in Redis: a place that may forget, go back in time, or lie.

editions.py  An edition is one version of the key list. Which keys a set of editions gives. Pure.
entries.py   An entry is a sealed edition in Redis. Sealing, opening and proofs of revocation.
table.py     The Redis commands for the hash that holds the entries.
clock.py     Whether this host's clock agrees with Redis' clock.
store.py     `SharedKeys`, the `KeyStore` on top of these four files. Start reading here.
commands.py  The waiting that a `keys` command adds to `SharedKeys`.

The life of an edition:

1. Published. A writer adds the edition under a name made from its parent's id, so only one of
   several racing writers succeeds. Writers that cannot see each other, as across a wipe, all
   succeed, and their editions are *concurrent*.
2. Latest. Every process that reads the edition remembers it, uses its keys, and restores it if
   Redis loses it. A process *trusts* Redis once Redis has held the latest known edition for
   `RESTORE_TIME`, in which every sidecar has had its turn to restore a later edition.
3. *In effect*, until the `overlap_end` of a later edition. A key that only this edition lists
   still verifies. Revocations outlive this stage, because each new edition copies them.
4. *Obsolete*, six hours after that. The next writer removes the entry.
"""
