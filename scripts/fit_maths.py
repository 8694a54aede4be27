#!/usr/bin/env python3
"""Prints the constants and polynomials of runtime/include/slope/detail/vector_maths.inc. Needs mpmath."""

import sys
import textwrap
from typing import Any, Callable

import mpmath as mp

mp.mp.prec = 200
Real = Any
Function = Callable[[Real], Real]
DIGITS = (24, 53)


def minimax(function: Function, weight: Function, low: Real, high: Real, terms: int) -> list[Real]:
    """The polynomial with the least largest error times `weight`, by Remez's exchange on a grid."""
    grid = [low + (high - low) * (1 - mp.cospi((i + mp.mpf(0.5)) / 600)) / 2 for i in range(600)]
    values, weights = [function(x) for x in grid], [weight(x) for x in grid]
    points = [int(600 * (i + 0.5) / (terms + 1)) for i in range(terms + 1)]
    for _ in range(40):
        rows = [[grid[p]**k for k in range(terms)] + [(-1)**i / weights[p]] for i, p in enumerate(points)]
        solution = list(mp.lu_solve(rows, [values[p] for p in points]))[:terms]
        errors = [(mp.polyval(solution[::-1], x) - y) * w for x, y, w in zip(grid, values, weights)]
        peaks = [0]
        for i, error in enumerate(errors):
            if error * errors[peaks[-1]] < 0:
                peaks.append(i)
            elif abs(error) > abs(errors[peaks[-1]]):
                peaks[-1] = i
        while len(peaks) > terms + 1:
            peaks.pop(0 if abs(errors[peaks[0]]) < abs(errors[peaks[-1]]) else -1)
        if peaks == points:
            break
        points = peaks
    print(f"{terms} terms leave 2^{float(mp.log(max(abs(e) for e in errors), 2)):.1f}", file=sys.stderr)
    return solution


def literal(value: Real, digits: int) -> str:
    with mp.workprec(digits):
        mantissa, exponent = float(+value).hex().split("p")
    return f"{mantissa.rstrip('0').rstrip('.')}p{exponent}{'F' if digits == 24 else ''}"


def array(declaration: str, items: list[str]) -> None:
    print(textwrap.fill(f"{declaration}[] = {{{', '.join(items)}}};", 110, subsequent_indent=" " * 6,
                        break_on_hyphens=False))


def constant(name: str, values: list[Real]) -> None:
    both = ", ".join(map(literal, values, DIGITS))
    print(f"template <class V>\nconstexpr Cell<V> {name} = by_type<V>({both});")


def in_parts(name: str, value: Real, *grids: tuple[int, int]) -> None:
    """Part n is a multiple of 2^-grids[n], for float and for double, and the last part is what remains."""
    rests = [value, value]
    for n, grid in enumerate(grids):
        parts = [mp.nint(rest * 2**bits) / 2**bits for rest, bits in zip(rests, grid)]
        constant(f"{name}_part{n + 1}", parts)
        rests = [rest - part for rest, part in zip(rests, parts)]
    constant(f"{name}_rest", rests)


def table(name: str, says: str, function: Function, weight: Function, low: Real, high: Real,
          terms: tuple[int, int]) -> None:
    print(f"/// {says}\nstruct {name} {{")
    print(name, file=sys.stderr)
    for kind, digits, count, end in zip(("float f32", "double f64"), DIGITS, terms,
                                        high if isinstance(high, tuple) else (high, high)):
        fitted = minimax(function, weight, mp.mpf(low), mp.mpf(end), count)
        array(f"  static constexpr {kind}", [literal(c, digits) for c in fitted])
    print("};")


def odd_table(name: str, says: str, function: Function, high: Real, terms: tuple[int, int]) -> None:
    table(name, f"{says}(x) = x + x^3 P(x^2)", lambda z: (function(mp.sqrt(z)) / mp.sqrt(z) - 1) / z,
          lambda z: z, 0, high, terms)


def main() -> None:
    in_parts("ln2", mp.ln2, (15, 41))
    in_parts("log10_2", mp.log10(2), (16, 42))
    in_parts("quarter_turn", mp.pi / 2, (11, 26), (24, 53), (37, 80))
    in_parts("half_pi", mp.pi / 2, (23, 52))
    in_parts("pow_factor", 2 / (3 * mp.ln2), (12, 26))
    with mp.workprec(1400):
        words = [int(mp.ldexp(2 / mp.pi, 64 * n)) % 2**64 for n in range(-1, 20)]
    print("/// The binary digits of 2 / pi, from the 128th before the point.")
    array("inline constexpr unsigned long long two_over_pi", [hex(word) for word in words])

    def exp_tail(r: Real) -> Real:
        return (mp.expm1(r) - r) / r**2

    table("Exp", "exp(x) = 1 + x + x^2 P(x)",
          exp_tail, lambda r: r * r / mp.exp(r), -0.3467, 0.3467, (4, 10))
    table("Expm1", "The same, but close to exp(x) - 1", exp_tail, abs, -0.3467, 0.3467, (5, 11))
    table("Log", "2 atanh(x) = 2 x + x^3 P(x^2)", lambda z: 2 * (mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 1) / z,
          lambda z: z / 2, 0, 0.02944, (3, 7))
    table("Pow", "3 atanh(x) = 3 x + x^3 + x^5 P(x^2)",
          lambda z: (3 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 3 - z) / z**2,
          lambda z: z * z / 3, 0, 0.02944, (3, 7))
    table("Cbrt", "cbrt(x) = P(x), to a third of the digits",
          mp.cbrt, lambda x: 1 / mp.cbrt(x), 0.707, 1.415, (3, 6))
    odd_table("Sin", "sin", mp.sin, 0.619, (3, 6))
    table("Cos", "cos(x) = 1 + x^2 P(x^2)",
          lambda z: (mp.cos(mp.sqrt(z)) - 1) / z, lambda z: z, 0, 0.619, (4, 7))
    odd_table("Tan", "tan", mp.tan, 0.619, (7, 14))
    odd_table("Asin", "asin", mp.asin, 0.25, (5, 12))
    odd_table("Atan", "atan", mp.atan, 0.25, (5, 12))
    odd_table("Sinh", "sinh", mp.sinh, 1, (3, 7))
    table("Erf", "erf(x) = x + x P(x^2)",
          lambda z: mp.erf(mp.sqrt(z)) / mp.sqrt(z) - 1, lambda z: 1, 0, 1, (7, 12))
    table("Erfc", "erfc(1 + x) = exp(P(x))",
          lambda x: mp.log(mp.erfc(1 + x)), lambda x: mp.erfc(1 + x), 0, (3, 5), (7, 17))


main()
