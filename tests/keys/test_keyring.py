from passkey_signer.keys.keyring import Key, Keyring


def states(keyring, now):
    return [state for _, state in keyring.at(now).states]


def test_states_follow_the_clock_in_both_directions():
    keyring = Keyring([Key(secret="new", activates_at=100), Key(secret="old", expires_at=200)])
    expected = {
        99: ["staged", "current"],
        100: ["current", "previous"],
        199: ["current", "previous"],
        200: ["current", "expired"],
    }
    for now in [*expected, *reversed(expected)]:
        assert states(keyring, now) == expected[now]
    assert [key.secret for key in keyring.at(99).live] == ["new", "old"]
    assert [key.secret for key in keyring.at(200).live] == ["new"]


def test_rotated_at_neither_orders_nor_activates():
    keyring = Keyring([Key(secret="a", rotated_at=10**13), Key(secret="b", rotated_at=10**14)])
    assert states(keyring, 0) == ["current", "previous"]


def test_an_id_is_the_same_in_every_release_and_a_repr_hides_the_secret():
    key = Key(secret="old-secret", written={"secret": "old-secret"})
    assert repr(key) == "Key(id=224409f3e480)"


def test_the_digest_tells_order_and_ignores_expired_keys():
    a, b, gone = Key(secret="a"), Key(secret="b"), Key(secret="c", expires_at=1)
    assert Keyring([a, b]).at(5).digest == Keyring([a, b, gone]).at(5).digest
    assert Keyring([a, b]).at(5).digest != Keyring([b, a]).at(5).digest
