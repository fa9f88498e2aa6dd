"""The passkeys' table. Every method blocks, so the routes call it in a thread."""

import sqlalchemy as sql
from sqlalchemy.exc import IntegrityError

from .relying_party import Passkey, RefusalError, row_id, unknown_passkey

metadata = sql.MetaData()
passkeys = sql.Table(
    "passkeys",
    metadata,
    sql.Column("id", sql.String(64), primary_key=True),
    sql.Column("credential_id", sql.Text, nullable=False),
    sql.Column("account_id", sql.String(255), nullable=False, index=True),
    sql.Column("handle", sql.String(86), nullable=False),
    sql.Column("public_key", sql.LargeBinary, nullable=False),
    sql.Column("counter", sql.BigInteger, nullable=False),
)


class Store:
    def __init__(self, engine: sql.Engine) -> None:
        if not isinstance(engine, sql.Engine):
            raise TypeError("engine must come from sqlalchemy.create_engine, and not be async")
        self._engine = engine

    def find(self, credential_id: str) -> tuple[str, Passkey]:
        """Returns the id of the owner's account, and the passkey."""
        query = passkeys.select().where(passkeys.c.id == row_id(credential_id))
        with self._engine.connect() as connection:
            row = connection.execute(query).first()
        if row is None:
            raise unknown_passkey()
        return row.account_id, Passkey(
            credential_id=row.credential_id,
            handle=row.handle,
            public_key=row.public_key,
            counter=row.counter,
        )

    def credential_ids(self, account_id: str) -> list[str]:
        query = passkeys.select().where(passkeys.c.account_id == account_id)
        with self._engine.connect() as connection:
            rows = connection.execute(query).all()
        # MySQL also finds the ids that differ in letter case.
        return [row.credential_id for row in rows if row.account_id == account_id]

    def add(self, account_id: str, passkey: Passkey) -> None:
        """Never overwrites: the sender chooses the credential id, and may choose a victim's."""
        insert = passkeys.insert().values(
            id=row_id(passkey.credential_id),
            credential_id=passkey.credential_id,
            account_id=account_id,
            handle=passkey.handle,
            public_key=passkey.public_key,
            counter=passkey.counter,
        )
        try:
            with self._engine.begin() as connection:
                connection.execute(insert)
        except IntegrityError:
            raise RefusalError("PASSKEY_TAKEN", 409) from None

    def raise_counter(self, credential_id: str, counter: int) -> None:
        is_behind = (passkeys.c.id == row_id(credential_id)) & (passkeys.c.counter < counter)
        with self._engine.begin() as connection:
            connection.execute(passkeys.update().where(is_behind).values(counter=counter))
