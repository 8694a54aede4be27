"""Writes a UDF as a person would, with the call that tries it. Its number decides everything."""

import functools
import random
from typing import NamedTuple

from draft import either, mentions, optional, source_of
from generator import EDGES, FLOATS, INTEGERS
from idiom import REAL
from writer import AWKWARD, STRUCTS, Names, Writer, by_reference, parameter_type, promoted

# Each new signature costs as much to compile as several UDFs, so this many in a row have the same.
FAMILY = 50
CELLS = FLOATS * 2 + INTEGERS
EXTREMES = {
    "int": ["INT_MAX", "INT_MIN", "INT_MAX - 2", "INT_MIN + 1", "1 << 30"],
    "unsigned": ["UINT_MAX", "UINT_MAX - 1", "1u << 31"],
    "i64": ["INT64_MAX", "INT64_MIN", "INT64_MAX - 1", "1L << 32", "INT_MAX"],
    "u64": ["SIZE_MAX", "SIZE_MAX - 2", "1UL << 63", "UINT_MAX"],
    "float": ["INFINITY", "-INFINITY", "NAN", "1e30f", "-1e30f", "1e-40f", "3e9f"],
    "double": ["INFINITY", "-INFINITY", "NAN", "1e300", "-1e300", "1e19", "-1e-310"],
}


class Signature(NamedTuple):
    arrays: list
    offsets: int
    uniforms: dict
    result: str
    form: str
    # Whether its UDFs may call functions that a compiler rounds otherwise than the library.
    rounded: bool


@functools.cache
def signature_of(family):
    rng = random.Random(f"family {family}")
    cell = rng.choice(CELLS)
    arrays = [(cell, "stencil" if rng.random() < 0.9 else "cell")]
    if rng.random() < 0.3:
        arrays.append((rng.choice([cell, rng.choice(CELLS)]), rng.choice(["stencil", "cell", "lookup"])))
    real = cell if cell in REAL else "float"
    more = {
        "wide": rng.choice(["int", "int", "unsigned", "i64", "u64"]),
        "reach": real,
        "weights": rng.choice(["std::vector<float>", "std::span<const float>"]),
        "taps": "std::vector<Tap>",
        "settings": "Settings",
    }
    uniforms = {"radius": rng.choice(["int"] * 4 + ["short", "i64", "unsigned", "u64", "u8"]), "gain": real}
    uniforms |= rng.sample(sorted(more.items()), 2)
    result = rng.choice([cell, cell, promoted(cell), rng.choice(CELLS)])
    form = rng.choice(["{0}"] * 12 + ["std::array<{0}, 2>", "std::pair<{0}, {0}>", "slope::Block<{0}, 2>"])
    return Signature(
        arrays, rng.choice([1, 1, 2, 2, 2, 3]), uniforms, result, form, cell in REAL and rng.random() < 0.16
    )


def is_rounded(number):
    return signature_of(number // FAMILY).rounded


def argument(rng, kind, type):
    """Ordinary in the first two rounds, at a limit in the third, and extreme in the last."""
    if kind in ("weights", "taps", "settings"):
        return f"{kind}_of(this_round)"
    if kind == "radius":
        choices = [["2", "3"], ["1", "4"], ["0"], ["-1", "-3"] if type in ("int", "short", "i64") else ["1"]]
    elif kind == "reach":
        choices = [["2.5", "3"], ["1.25", "0.75"], ["0"], ["3.5", "1e-30"]]
    elif kind == "gain":
        choices = [["0.75", "1.3"], ["-1.5", "2"], ["0", "-0.0", *EXTREMES[type]], EXTREMES[type]]
    else:
        choices = [["3", "6"], ["126", "1"], ["0", "-1", *EXTREMES[type]], EXTREMES[type]]
    return f"of_round<{type}>(this_round, {', '.join(map(rng.choice, choices))})"


def body_of(writer, signature):
    rng, type = writer.rng, signature.result

    def returning(value):
        if signature.form == "{0}":
            return f"return {value};"
        return f"return {{{value}, {writer.value(type, 0)}}};"

    def early_return():
        return returning(rng.choice([writer.value(type, 0), f"{type}(0)"]))

    parts = [writer.part(early_return) for _ in range(rng.choice([0, 1, 1, 1, 1, 1, 2, 2]))]
    own = promoted(writer.type)
    terms = [writer.convert(name, its_type, own) for name, its_type in writer.locals]
    if not parts or rng.random() < 0.3:
        terms.append(writer.value(own, 1 if parts else 2))
    elif not mentions(source_of("".join(parts)), writer.arrays[0][0]):
        terms.append(writer.cell(own, {}))
    total = either(f"({' - '.join(terms)})", *terms)
    # The lowest bit tells more than a comparison does.
    last = (
        f"({writer.convert(total, own, 'int')} % 2 != 0)"
        if type == "bool"
        else writer.convert(total, own, type)
    )
    return "{\n" + "\n".join([*parts, returning(last)]) + "\n}"


def draft_of(number):
    """The UDF, and `void try_udf(int this_round)`."""
    rng, signature = random.Random(number), signature_of(number // FAMILY)
    names = Names(rng)
    name = names.fresh("udf", AWKWARD, 0.6)
    arrays = [(names.fresh("s"), type, kind) for type, kind in signature.arrays]
    uniforms = {kind: (names.fresh(kind), type) for kind, type in signature.uniforms.items()}
    cell = arrays[0][1]
    type = rng.choice([promoted(cell)] * 3 + [cell.replace("bool", "int"), promoted(signature.result)])
    # A lambda or an object is a signature of its own.
    style = rng.choices(["function", "template", "member", "lambda", "object"], [89, 4, 2, 3.5, 1.5])[0]
    writer = Writer(rng, names, arrays, signature.offsets, uniforms, type, signature.rounded)
    writer.can_list_captures = style != "object"
    body, returns = body_of(writer, signature), signature.form.format(signature.result)

    values = {name: (type, argument(rng, kind, type)) for kind, (name, type) in uniforms.items()}
    held = [known for known in values if style in ("lambda", "object") and "span" not in values[known][0]]
    held = {known: values.pop(known) for known in held if rng.random() < 0.6}
    parameters = ", ".join(f"{parameter_type(type, kind)} {name}" for name, type, kind in arrays)
    parameters += "".join(
        optional(known, f", {by_reference(type)} {known}") for known, (type, _) in values.items()
    )
    function = f"{returns} {name}({parameters}) {body}"
    definition, before, udf = "", "", name
    if style == "function":
        definition = f"SLOPE_UDF {rng.choice(['', '', 'static ', 'inline '])}{function}"
        udf = rng.choice([name] * 4 + [f"&{name}"])
    elif style == "template":
        definition, udf = f"template <class Unused, int Variant> SLOPE_UDF {function}", f"{name}<{cell}, -1>"
    elif style == "member":
        owner = names.fresh("Filters", STRUCTS)
        definition, udf = f"struct {owner} {{ SLOPE_UDF static {function} }};", f"{owner}::{name}"
    elif style == "object":
        owner = names.fresh("Filter", STRUCTS)
        members = "".join(f"{type} {known}; " for known, (type, _) in held.items())
        definition = (
            f"struct {owner} {{ {members}SLOPE_UDF {returns} operator()({parameters}) const {body} }};"
        )
        udf = f"{owner}{{{', '.join(value for _, value in held.values())}}}"
    else:
        captures = ", ".join(f"{known} = {value}" for known, (_, value) in held.items())
        if rng.random() < 0.6:
            before = "".join(f"const {type} {known} = {value};\n" for known, (type, value) in held.items())
            captures = rng.choice(["=", ", ".join(held)])
        udf = f"{'+' * (not captures and rng.random() < 0.5)}[{captures}]({parameters}) -> {returns} {body}"
        if rng.random() < 0.5:
            before, udf = f"{before}const auto {name} = {udf};\n", name
    if definition and rng.random() < 0.15:
        definition = f"using namespace std;\nnamespace {{\n{definition}\n}}"

    def source(type, kind):
        axes = 2 if kind == "lookup" else max(signature.offsets, 2)
        return f"cells_of<{type}>(this_round, {axes}, {rng.randrange(1000)}, {rng.choice(EDGES)})"

    first, *more = (source(*array) for array in signature.arrays)
    arguments = ", ".join([udf, *more]) + "".join(
        optional(known, f", {value}") for known, (_, value) in values.items()
    )
    call = f"report_on({first}.apply({arguments}));"
    return f"{definition}\n\nvoid try_udf(int this_round) {{\n{before}{call}\n}}\n"
