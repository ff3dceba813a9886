"""Damages a text as people and programs do: by words, cells and lines, and now and then bytes."""

import re

_NUMBERS = "0 -1 1.5 1,5 1e308 1e-320 1e999 nan inf -0 99999999999999999999 2147483648 0x10 1_0"
_TIMES = "1/2/3 31.02.2026 0001-01-01 9999-12-31 2200-12-31 1971-01-01 24:00 25:61 46027 P1D Z"
_NAMES = "+14:00 -99:99 am PM Jan now h min s d w % true null n/a #REF! finished total"
_SYNTAX = '[] {} "" <<: *a &a !!set'
WORDS = [
    *f"{_NUMBERS} {_TIMES} {_NAMES} {_SYNTAX}".split(),
    *"\"',;:.-+()[]{}#&*!<>\\/=",
    *("", " ", "\t", "\n", "\r", "\0", "\ufeff", "\u00a0", "\u202e", "\u0130", "\u00df"),
    *("\u0663", "\u00b2", "\u00bd", "\uff11", "\U0001f3ed", "9" * 400, "9" * 5000, "[" * 2000),
]
_TOKEN = re.compile(rb"[A-Za-z_\x80-\xff]+|[0-9.]+|.", re.DOTALL)


def mutated(data, random):
    for _ in range(random.choice((1, 1, 1, 2, 3))):
        kind = random.random()
        parts = data.splitlines(True) if kind < 0.15 else _TOKEN.findall(data)
        parts, at = parts or [b""], random.randrange(len(parts) or 1)
        if kind < 0.3:
            parts[at : at + random.randint(0, 3)] = random.choices(parts, k=random.randint(0, 2))
        elif kind < 0.5:
            parts[at] = random.choice([x for x in parts if x.isalpha() == parts[at].isalpha()])
        elif kind < 0.55:
            parts[at] = random.randbytes(random.randint(1, 3))
        else:
            numbers = [n for n, each in enumerate(parts) if each[:1].isdigit()]
            at = random.choice(numbers) if numbers and kind < 0.8 else at
            parts[at : at + random.randint(0, 1)] = [random.choice(WORDS).encode()]
        data = b"".join(parts)
    return data
