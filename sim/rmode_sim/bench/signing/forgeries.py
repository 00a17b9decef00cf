"""False messages among true ones, at a ship whose time of day is forged to suit each of them."""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from rmode_host.broadcast import (
    BinaryBroadcast,
    Kind,
    Listener,
    PrivateKey,
    ReplayMarks,
    Source,
    StationCorrection,
    encode,
)
from rmode_host.broadcast.payload import TIME_CYCLE_S
from rmode_host.broadcast.signature import Signer
from rmode_sim.bench.figures import BenchOptions, Figure, Target

_MMSI, _DAC, _FI = 4_131_234, 0, 1
_START_UTC = 1_773_840_000
_ROUNDS, _ROUND_S = 1000, 200
_TRUE = "true"
_UNHEARD = "never heard, played after a restart, with no clock but the forged one"


class _Delivery(NamedTuple):
    kind: str
    halves: Sequence[bytes]
    true_s: float
    shown_s: float
    """What the ship takes for UTC."""
    restarts: bool = False
    has_clock: bool = False
    """A battery has kept the computer's clock."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    sent, used, used_without_key = outcomes(_ROUNDS, options.seed)
    false = [kind for kind in sent if kind not in (_TRUE, _UNHEARD)]
    total = f"of {sum(sent[kind] for kind in false):,}"
    none = Target(0, 0)
    yield Figure("false messages used", sum(used[kind] for kind in false), "", none, total)
    for kind in false:
        case = f"{kind}: of {sent[kind]:,}; {used_without_key[kind]:,} with no key"
        yield Figure("used", used[kind], "", none, case)
    case = f"of {sent[_TRUE]:,} among them"
    yield Figure("true messages lost", sent[_TRUE] - used[_TRUE], "", none, case)
    yield Figure("used", used[_UNHEARD], "", None, f"{_UNHEARD}: of {sent[_UNHEARD]:,}")


def outcomes(rounds: int, seed: int) -> tuple[Counter[str], Counter[str], Counter[str]]:
    """By kind: the messages sent, those used, and those used by a ship that has no key."""
    key = PrivateKey.generate()
    deliveries = list(_deliveries(key, rounds, random.Random(seed)))
    with TemporaryDirectory() as folder:
        path, keys = Path(folder, "marks"), {_MMSI: key.public}
        used = _used(deliveries, lambda: Listener([], keys=keys, marks=ReplayMarks(path)))
    sent = Counter(each.kind for each in deliveries)
    return sent, used, _used(deliveries, lambda: Listener([_MMSI]))


def _used(deliveries: Sequence[_Delivery], start: Callable[[], Listener]) -> Counter[str]:
    listener, used = start(), Counter[str]()
    for each in deliveries:
        listener = start() if each.restarts else listener
        taken = [
            listener.hear(
                BinaryBroadcast(_MMSI, _DAC, _FI, half).to_message(),
                each.shown_s,
                monotonic_s=each.true_s - _START_UTC,
                not_before_s=each.true_s if each.has_clock else None,
            )
            for half in each.halves
        ]
        used[each.kind] += any(taken)
    return used


def _deliveries(key: PrivateKey, rounds: int, draw: random.Random) -> Iterator[_Delivery]:
    """The true form of an altered message is kept from the ship, so it is no replay as well."""
    sender, forger = Signer(key, _DAC, _FI), Signer(PrivateKey.generate(), _DAC, _FI)

    def signed(utc: int, signer: Signer = sender) -> list[bytes]:
        data = encode(
            [
                StationCorrection(n, Kind.MONITOR, Source.MEASURED, utc, draw.uniform(-99, 99), 1.0)
                for n in range(draw.randint(1, 10))
            ]
        )
        return [data, signer.sign(data, utc)]

    def flipped(data: bytes) -> bytes:
        return (int.from_bytes(data) ^ 1 << draw.randrange(8 * len(data))).to_bytes(len(data))

    heard = []
    for utc in range(_START_UTC, _START_UTC + rounds * _ROUND_S, _ROUND_S):
        true = signed(utc)
        heard.append((utc, true))
        yield _Delivery(_TRUE, draw.sample(true, 2), utc, utc)
        (data, signature), (other_data, other_signature) = signed(utc + 3), signed(utc + 4)
        at_once = {
            "unsigned": signed(utc + 1)[:1],
            "signed with another key": signed(utc + 2, forger),
            "a bit of the corrections changed": [flipped(data), signature],
            "a bit of the signature changed": [other_data, flipped(other_signature)],
            "another message's signature": [signed(utc + 5)[0], true[1]],
            "replayed at once": true,
        }
        for after_s, (kind, halves) in enumerate(at_once.items(), 1):
            yield _Delivery(kind, halves, utc + after_s, utc + after_s)
        yield _Delivery("held back for a minute", signed(utc + 20), utc + 80, utc + 20)
        then, old = draw.choice(heard[-1:] if draw.random() < 0.5 else heard)
        yield _Delivery("replayed after a restart", old, utc + 100, then, restarts=True)
        kind, later_s = "played when its time comes round in 388 days", utc + 30 + TIME_CYCLE_S
        yield _Delivery(kind, signed(utc + 30), later_s, later_s, restarts=True)
        kind = "never heard, played after a restart, with a battery-backed clock"
        yield _Delivery(kind, signed(utc + 40), utc + 140, utc + 40, restarts=True, has_clock=True)
        yield _Delivery(_UNHEARD, signed(utc + 50), utc + 160, utc + 50, restarts=True)
