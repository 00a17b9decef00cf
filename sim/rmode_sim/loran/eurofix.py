"""A Eurofix message as the 30 symbols that carry it."""

from functools import reduce
from operator import xor

from rmode_gateware import loran_plan as plan

_ORDER = 2**plan.SYMBOL_BITS - 1


def frame_symbols(bits: int) -> list[int]:
    """In the order they are sent. The message's first bit is the lowest."""
    register = 0
    for place in reversed(range(plan.MESSAGE_BITS)):
        register = register << 1 ^ (bits >> place & 1) << plan.CRC_BITS
        register ^= plan.CRC_POLYNOMIAL * (register >> plan.CRC_BITS)
    word = bits | register << plan.MESSAGE_BITS
    count = plan.FRAME_SYMBOLS - plan.PARITY_SYMBOLS
    data = [word >> plan.SYMBOL_BITS * place & _ORDER for place in range(count)]

    generator = [1]
    for root in range(1, plan.PARITY_SYMBOLS + 1):
        scaled = [_times(each, _ELEMENTS[root]) for each in generator]
        generator = list(map(xor, [*scaled, 0], [0, *generator]))
    parity = [0] * plan.PARITY_SYMBOLS
    for symbol in reversed(data):
        feedback = parity[-1] ^ _ELEMENTS[symbol]
        parity = list(map(xor, [0, *parity[:-1]], (_times(feedback, each) for each in generator)))
    return [_ELEMENTS.index(each) for each in parity] + data


def _doubled(element: int) -> int:
    return element << 1 ^ plan.FIELD_POLYNOMIAL * (element >> plan.SYMBOL_BITS - 1)


def _times(left: int, right: int) -> int:
    return left and right and _ELEMENTS[(_ELEMENTS.index(left) + _ELEMENTS.index(right)) % _ORDER]


_ELEMENTS = [reduce(lambda element, _: _doubled(element), range(n), 1) for n in range(_ORDER)] + [0]
"""What each symbol stands for."""
