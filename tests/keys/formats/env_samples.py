""".env files, in which ONE, LIST and FILE stand for the key variables' names."""

import re

from passkey_signer.keys.formats.variables import LIST, SINGLE, SINGLE_FILE

KEYS = '[{"secret": "a+/=", "rotatedAt": 1}, {"secret": "é\\u00e9\\/"}]'
PRETTY = '[\n  {"secret": "a#b"},\n  {"secret": "c"}\n]'
NEIGHBOURS = [
    '# ONE=old, and don\'t say "x="',
    "URL=postgres://u:p$1#x@h/d?a='b",
    "COPY=${ONE}",
    "EMPTY=",
    "PADDED='YQ=='",
    'PEM="-----BEGIN-----\nYQ==\n-----END-----"',
    "PEM=`-----BEGIN-----\nYQ==\n-----END-----`",
    'JSON="{"a":"b"}"',
    'JSON="{\\"a\\": \\"b\\"}"',
    "NOTE='it's'",
    "OPEN=`never closed",
    'YAML: "a b"',
    "don't commit this",
    "ONE_OLD=a#b\nMY_ONE=a#b",
]
# The text, the variable and its value.
ACCEPTED = [
    ("ONE=00ff", "ONE", "00ff"),
    ("\n# keys\n  export ONE = a+/b-_== # note\n", "ONE", "a+/b-_=="),
    ("ONE=two words, é\\n'\t\n", "ONE", "two words, é\\n'"),
    ("ONE=a$%b$\n", "ONE", "a$%b$"),
    ("ONE=' a#b \"c\" \\n'# note\n", "ONE", ' a#b "c" \\n'),
    ("ONE=\"a#b 'c'\\n\\d\"\n", "ONE", "a#b 'c'\n\\d"),
    ("ONE=\nA=1\n", "ONE", ""),
    ("ONE=old#1\nONE=new\n", "ONE", "new"),
    ("ONE=a\nLATER='x\\'\nLAST='y'\n", "ONE", "a"),
    ("FILE=/run/secrets/passkey\n", "FILE", "/run/secrets/passkey"),
    (f"LIST={KEYS}\n", "LIST", KEYS),
    (f"LIST='{KEYS}'\n", "LIST", KEYS),
    (f"export LIST='{PRETTY}'\nA=1\n", "LIST", PRETTY),
    *((f"{other}\nONE='a'\nB=\"b\"\n", "ONE", "a") for other in NEIGHBOURS),
]
# The text, and what the message says.
REFUSED = [
    ("ONE=hunter#2", "line 1: ONE has a #"),
    ("ONE=hunter\t# note", "line 1: ONE has a #"),
    ("ONE= # hunter", "line 1: ONE has a #"),
    ("ONE=a\r\n\r\nONE=hunter#2", "line 3: ONE has a #"),
    ('LIST=[{"secret":"hunter#2"}]', "line 1: LIST has a #"),
    ("ONE='hunter$two'", "line 1: ONE has a $"),
    ("ONE=hunter$$", "line 1: ONE has a $"),
    ("ONE=hunter\\$", "line 1: ONE has a $"),
    ("A=hunter\nFILE='${A}/key'", "line 2: FILE has a $"),
    ("ONE='hunter\\\\2'", "line 1: ONE has a backslash"),
    ('ONE="hunter\\t2"', "line 1: ONE has a backslash"),
    (r'LIST="[{\"secret\":\"hunter\"}]"', "line 1: LIST has a backslash"),
    ('ONE=old\n\nLIST="[{"secret":"hunter"}]"', "line 3: LIST has a quote"),
    ("ONE='hunter", "line 1: ONE has a quote"),
    ("ONE='hunter\\'", "line 1: ONE has a quote"),
    ("ONE=`hunter`", "line 1: ONE has backticks"),
    ("ONE=hunter\ufeff", "line 1: ONE has an unusual space"),
    ("ONE=hunter\x002", "line 1: ONE has a control character"),
    ("ONE='hunter\r\n2'", "line 1: ONE has a CRLF"),
    ("ONE=hunter\rA=1\r", "line 1: ONE has a line break"),
    ("# note\u2028ONE=hunter", "line 1: ONE has a line break"),
    ("ONE=\n'hunter'", "line 1: ONE has no value"),
    ("ONE: hunter", "line 1: ONE is not written as"),
    ("ONE=hunter\nONE", "line 2: ONE is not written as"),
    ("'ONE'=hunter", "line 1: ONE has a quote"),
    ("A=1\n\ufeffONE=hunter", "line 2: ONE is not written as"),
    ("\ufeff\ufeffONE=hunter", "line 1: ONE is not written as"),
    ("A='x' ONE=hunter", "line 1: ONE has a quote"),
    ("A=`x\nONE=hunter\n`", "line 2: ONE is inside the value that starts on line 1"),
    ('A="open\nONE="hunter"', "line 1: it has a quote or colon"),
    ('A="C:\\dir\\"\nONE=hunter\nB="x"', "may take in ONE on line 2"),
    ("A:\nONE=hunter", "may take in ONE on line 2"),
]

_PLAIN = ["a", "Z9", "n", "t", "0", "+/", "=", "é", " ", '{"a":"b"}']
_ODD = [
    *"#$\\'\"`:{}\t\n\r\0\v\f\x1c\x85\xa0\u2028\u3000\ufeff",
    *(
        " #",
        "\r\n",
        "\\\\",
        "\\'",
        '\\"',
        "\\n",
        "$A",
        "${A}",
        "export ",
        "\nONE=",
        " ONE=",
        "\nA=",
    ),
]


def named(text):
    names = {"ONE": SINGLE, "LIST": LIST, "FILE": SINGLE_FILE}
    return re.sub("|".join(names), lambda short: names[short[0]], text)


def random_file(chance):
    """A few sound lines, with a few odd pieces put in anywhere."""
    pieces = []
    for _ in range(chance.randint(1, 4)):
        quote = chance.choice(["", "", "", "'", "'", '"', '"', "`"])
        pieces += [
            chance.choice(["", "", "", "", " ", "export ", "# "]),
            chance.choice(["ONE", "ONE", "LIST", "A", "B", "B"]),
            chance.choice([*"========", " = ", ": "]),
            quote,
            *chance.choices(_PLAIN, k=chance.randint(0, 3)),
            quote,
            chance.choice(["", "", "", " ", " # note"]),
            chance.choice(["\n", "\n", "\r\n"]),
        ]
    for _ in range(chance.randint(0, 5)):
        place = chance.randrange(len(pieces))
        pieces[place : place + chance.randint(0, 1)] = [chance.choice(_ODD)]
    return "".join(pieces)
