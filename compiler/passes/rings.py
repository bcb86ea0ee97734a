"""Exact arithmetic in Z[ω], with ω = exp(iπ/4): from the top left entry of a unitary to its Clifford+T sequence.

The method is that of Ross and Selinger (arXiv:1403.2975).
"""

import math
from collections import Counter
from functools import lru_cache
from itertools import count

Element = tuple[int, int, int, int]  # the coefficients of 1, ω, ω² and ω³

_ZERO, _ONE = (0, 0, 0, 0), (1, 0, 0, 0)
_UNIT, _INVERSE_UNIT = (1, 1, 0, -1), (-1, 1, 0, -1)  # √2 + 1 and √2 − 1
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47)
_FACTORING_STEPS = 4000  # after which another candidate is cheaper than this one's factors


def times(left: Element, right: Element) -> Element:
    (a, b, c, d), (w, x, y, z) = left, right
    return (
        a * w - b * z - c * y - d * x,
        a * x + b * w - c * z - d * y,
        a * y + b * x + c * w - d * z,
        a * z + b * y + c * x + d * w,
    )


def conjugate(element: Element) -> Element:
    a, b, c, d = element
    return a, -d, -c, -b


def squared_modulus(element: Element) -> tuple[int, int]:
    """As the coefficients of 1 and √2."""
    a, b, c, d = element
    return a * a + b * b + c * c + d * d, a * b + b * c + c * d - d * a


def _root_negated(element: Element) -> Element:
    """With −√2 in the place of √2."""
    a, b, c, d = element
    return a, -b, c, -d


def _divided(top: Element, bottom: Element) -> tuple[Element, Element]:
    """The nearest quotient, and the remainder."""
    whole, roots = squared_modulus(bottom)
    norm = whole * whole - 2 * roots * roots
    a, b, c, d = ((2 * x + norm) // (2 * norm) for x in times(times(top, conjugate(bottom)), (whole, -roots, 0, roots)))
    w, x, y, z = times((a, b, c, d), bottom)
    return (a, b, c, d), (top[0] - w, top[1] - x, top[2] - y, top[3] - z)


def with_squared_modulus(whole: int, roots: int) -> Element | None:
    """An element v with |v|² = whole + roots·√2. None if there is none, or if it would take long to find."""
    norm = whole * whole - 2 * roots * roots
    if whole <= 0 or norm <= 0:
        return None if whole or roots else _ZERO
    factors = _factors(norm)
    if factors is None or any(prime % 8 == 7 and power % 2 for prime, power in factors.items()):
        return None
    found, left = _ONE, (whole, roots, 0, -roots)
    for prime in factors:
        above = _prime_above(prime)
        for factor in (above, _root_negated(above)):
            square = times(factor, conjugate(factor))
            while square[0] ** 2 - 2 * square[1] ** 2 > 1 and (division := _divided(left, square))[1] == _ZERO:
                found, left = times(found, factor), division[0]
    if left[0] ** 2 - 2 * left[1] ** 2 != 1:
        return None
    while left[1]:  # what is left is an even power of the unit
        unit, inverse = (_UNIT, _INVERSE_UNIT) if left[1] > 0 else (_INVERSE_UNIT, _UNIT)
        found, left = times(found, unit), times(times(left, inverse), inverse)
    return found


def _factors(number: int) -> Counter[int] | None:
    """By trial division and Pollard's rho. A composite that passes for a prime only loses a candidate."""
    found = Counter[int]()
    for prime in _SMALL_PRIMES:
        while number % prime == 0:
            found[prime] += 1
            number //= prime
    pending = [number] * (number > 1)
    while pending:
        number = pending.pop()
        if pow(2, number - 1, number) == pow(3, number - 1, number) == 1:
            found[number] += 1
        elif divisor := _divisor(number):
            pending += [divisor, number // divisor]
        else:
            return None
    return found


def _divisor(number: int) -> int | None:
    if (root := math.isqrt(number)) ** 2 == number:
        return root
    slow, fast, shift = 2, 2, 1
    for _ in range(_FACTORING_STEPS):
        slow, fast = (slow * slow + shift) % number, ((fast * fast + shift) ** 2 + shift) % number
        if (divisor := math.gcd(slow - fast, number)) == number:
            slow, fast, shift = 2, 2, shift + 1
        elif divisor > 1:
            return divisor
    return None


@lru_cache(maxsize=1 << 12)
def _prime_above(prime: int) -> Element:
    """A prime of Z[ω] that divides `prime`: its common divisor with ω, i, i√2 or √2 less that number's residue."""
    other: Element
    match prime % 8:
        case 2:
            return 1, 1, 0, 0
        case 1:
            base = next((base for base in range(3, 200) if pow(base, prime // 2, prime) != 1), 1)
            other = -pow(base, prime // 8, prime), 1, 0, 0
        case 5:
            other = -pow(2, prime // 4, prime), 0, 1, 0
        case 3:
            other = -pow(-2, (prime + 1) // 4, prime), 1, 0, 1
        case _:
            other = -pow(2, (prime + 1) // 4, prime), 1, 0, -1
    common = prime, 0, 0, 0
    while other != _ZERO:
        common, other = other, _divided(common, other)[1]
    return common


def inner_t_count(entry: Element, level: int) -> int:
    """The T gates of `inner_sequence`: the least power of √2 that makes 2|u|² − 1 whole, for u = entry / √2^level."""
    whole, roots = squared_modulus(entry)
    whole, roots, power = 2 * whole - (1 << level), 2 * roots, 2 * level
    while power and whole % 2 == 0:
        whole, roots, power = roots, whole // 2, power - 1
    return power


def inner_sequence(entry: Element, level: int) -> str | None:
    """The shortest sequence whose top left entry is entry / √2^level, but for a phase that powers of T can give.

    None if no unitary is found with that entry. Each T takes one √2 out of the denominator of the Bloch vector of the
    first column. It turns about the one axis whose numerator √2 divides.
    """
    whole, roots = squared_modulus(entry)
    below = with_squared_modulus((1 << level) - whole, -roots)
    if below is None:
        return None
    a, b, c, d = times(entry, below)
    x, y, z = (2 * a, b - d), (2 * c, b + d), (2 * whole - (1 << level), 2 * roots)
    letters = ""
    for power in count(2 * level, -1):
        if power and (x[0] % 2 or y[0] % 2):
            if y[0] % 2 == 0:
                x, y, letters = (-y[0], -y[1]), x, letters + "S"
            if x[0] % 2 == 0:
                x, y, z, letters = z, (-y[0], -y[1]), x, letters + "H"
            x, y, letters = (x[1] - y[1], (x[0] - y[0]) // 2), (x[1] + y[1], (x[0] + y[0]) // 2), letters + "T"
        if not power:
            break
        x, y, z = (x[1], x[0] // 2), (y[1], y[0] // 2), (z[1], z[0] // 2)
    to_zero = {(1, 0, 0): "H", (-1, 0, 0): "ZH", (0, 1, 0): "ZSH", (0, -1, 0): "SH", (0, 0, 1): "", (0, 0, -1): "X"}
    return (letters + to_zero[x[0], y[0], z[0]]).lstrip("STZ")
