"""Reads idioms/*.txt: pieces of C++ with holes, from which writer.py makes UDFs.

An idiom starts at the margin, and goes on over indented lines. What stands before `==>` is defined ahead of
the UDF. Whatever fills its holes, an idiom must have defined behaviour, which
`scripts/fuzz-udfs --mode vet` tests.

    == KIND TYPES WEIGHT [rounded]
               The idioms below share this weight. TYPES says what $T may be. `rounded` ones call functions
               that a compiler may round otherwise than the library does.
    `a@b@c`    One of these.
    $T         The type that is asked for. writer.py has the other letters, such as $R for a real type.
    #T, #int   An expression of exactly that type. #bool is a condition, #L a positive literal of type $T.
    $r, $n     A small int, constant or uniform. $n is never negative.
    $s, $gain  A stencil, and the uniforms that person.py lists. Without them, the idiom is not used.
    $Name      A new name for a type; $f and $g are for functions, and any other for a variable.
               The names `a` and `b` are never given out.
    #at(i; j)  The cell at one or two offsets, as a $T. #centre is the centre, of its own type.
    #window    Declares $window, an array of $size cells from $begin to $end that can be sorted.
    #return    Returns early.
    #loop(S)   A loop, or a nest, around the statements S. In them, #here is its cell, and #k an offset.
    #turn(i)   In the head of a loop along $axis: the body, for one offset or two. #step(i) has no `continue`,
               and #weighted(i; w) multiplies the cell.
"""

import re
from pathlib import Path
from typing import NamedTuple

REAL = ["float", "double"]
WHOLE = ["int", "unsigned", "i64", "u64"]
NARROW = ["i8", "u8", "i16", "u16"]
TYPES = {"real": REAL, "whole": WHOLE, "number": REAL + WHOLE, "all": REAL + WHOLE + NARROW, "bool": ["bool"]}


class Idiom(NamedTuple):
    kind: str
    types: list
    weight: float
    rounded: bool
    text: str
    names: set


def read_idioms(path):
    for section in re.split(r"^== ", re.sub(r"(?m)^//.*\n", "", path.read_text()), flags=re.MULTILINE)[1:]:
        head, *texts = re.split(r"\n+(?=\S)", section.strip())
        kind, types, weight, *flags = head.split()
        for text in texts:
            names = set(re.findall(r"\$(\w+)", text))
            yield Idiom(kind, TYPES[types], int(weight) / len(texts), "rounded" in flags, text, names)


IDIOMS = [idiom for path in sorted(Path(__file__).parent.glob("idioms/*.txt")) for idiom in read_idioms(path)]
