"""Writes random chains of scan, lines and reduce, from the expressions and statements of the other chains."""

import random

from generator import FLOATS, INTEGERS, UNIFORMS, Udf

TYPES = FLOATS * 2 + INTEGERS
# Each counts n within `size`.
HEADS = [
    "for (std::size_t n = 0; n < size; ++n)",
    "for (int n = 0; n < int(size); ++n)",
    "for (std::size_t n = 1; n < size; ++n)",
    "for (i64 n = i64(size) - 1; n >= 0; --n)",
    "for (std::size_t n = size; n-- > 0;)",
    "for (std::size_t n = 0; n + 1 < size; n += 2)",
]


class LineUdf(Udf):
    """`arrays` are spelled as the code that reads them."""

    functions = [name for name in Udf.functions if name != "tanh"]

    def __init__(self, rng, arrays):
        super().__init__(rng, arrays, 0, False)

    def finish(self, name, returns, parameters, as_lambda):
        """Returns the definition, the expression that names it, and the uniform arguments."""
        uniforms = sorted(self.uniforms)
        listed = ", ".join(parameters + [UNIFORMS[uniform][0] for uniform in uniforms])
        body = "{\n  " + "\n  ".join(self.lines) + "\n}"
        values = [UNIFORMS[uniform][1] for uniform in uniforms]
        if as_lambda:
            return "", f"[]({listed}) -> {returns} {body}", values
        return f"SLOPE_UDF {returns} {name}({listed}) {body}\n", name, values

    def scan_step(self, state):
        def result(depth):
            values = [self.of(type, depth) for type in state]
            return values[0] if len(state) == 1 else f"{{{', '.join(values)}}}"

        for _ in range(self.rng.choice([0, 0, 1, 2])):
            self.statement(result)
        # A state that has overflowed, or met a NaN, would hide every later step.
        parts = [
            f"to<{type}>(to<int>({self.expression(2)} * 4) % 50 + {self.arrays[n][0]} / 2 + ordered(x))"
            for n, type in enumerate(state)
        ]
        self.lines.append(f"return {parts[0] if len(state) == 1 else '{' + ', '.join(parts) + '}'};")

    def line_loop(self, lines, carried, early, out=None):
        """One loop over `lines`, which changes `carried`, and fills `out` if that type is given."""
        rng, outer = self.rng, (self.arrays, self.variables)
        self.lines.append(rng.choice(HEADS) + " {")
        places = ["n", "n", "n", "n > 0 ? n - 1 : 0", "size - 1 - n", "n / 2"]
        cells = [(f"{name}[{rng.choice(places)}]", type, "cell") for name, type in lines * 2]
        self.arrays, self.variables = self.arrays + cells, list(self.variables)
        if rng.random() < 0.25:
            self.lines.append(f"if ({self.condition(0)}) {rng.choice(['continue', 'continue', 'break'])};")
        if rng.random() < 0.3:
            self.statement(early)
        if rng.random() < 0.1:
            self.variables.append(f"in[to<u8>({self.expression(0)}) % size]")
        for name, type in rng.sample(carried, rng.randint(1, len(carried))):
            gain = f"ordered({self.expression(1)}) + ordered(in[n])"
            self.lines.append(f"{name} = to<{type}>({name} / 2 + {gain});")
        for _ in range(rng.choice([1, 1, 1, 2]) if out else 0):
            guard = rng.choice(["", "", "", f"if ({self.condition(0)}) ", "if (n % 3 != 1) "])
            value = f"to<{out}>({self.expression(1)} + {rng.choice(carried)[0]})"
            self.lines.append(f"{guard}out[{rng.choice(places)}] = {value};")
        self.lines.append("}")
        self.arrays, self.variables = outer

    def whole_lines(self, lines, carried, result, out=None):
        size = "std::min(in.size(), out.size())" if out else "in.size()"
        self.lines.append(f"const std::size_t size = {size};")
        self.lines += [f"{type} {name} = {self.of(type, 0)};" for name, type in carried]
        self.variables += [name for name, _ in carried]
        if self.rng.random() < 0.4:
            self.line_loop(lines, carried, result)
        if out and self.rng.random() < 0.4:
            self.lines.append(f"out{self.rng.choice(['[0]', '.back()'])} = {self.of(out, 1)};")
        for _ in range(self.rng.choice([1, 1, 2]) if out else 1):
            reads_back = bool(out) and self.rng.random() < 0.6
            self.line_loop(lines + [("out", out)] * reads_back, carried, result, out)
        if out and self.rng.random() < 0.3:
            self.lines.append(f"out[out.size() / 2] = to<{out}>(out[0] + {carried[0][0]});")
        self.lines.append(f"return {result(None)};")


def program(number):
    """The source of `void program_N()`, which prints a digest of one random chain."""
    rng = random.Random(number)
    shape = [rng.choice([1, 2, 5, 12, 70]) for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    shape.append(rng.choice([3, 13, 45, 70, 131, 200]))
    type, definitions = rng.choice(TYPES), []

    def source(type, shape):
        return f"input<{type}>({{{', '.join(map(str, shape))}}}, {rng.randrange(1000)})"

    steps = [f"auto a0 = {source(type, shape)};"]
    count = rng.randint(2, 3)
    for step in range(count):
        axis, other = rng.randrange(len(shape)), rng.choice(TYPES)
        made = rng.choice([type, rng.choice(TYPES)])
        kind = rng.choice(["scan", "lines"] + ["reduce"] * 2 * (step == count - 1))
        name, as_lambda, has_other = f"f{number}_{step}", rng.random() < 0.2, rng.random() < 0.4
        more, across = [source(other, shape)] * has_other, shape[:axis] + shape[axis + 1 :]
        types = [made] + [rng.choice(TYPES) for _ in range(rng.choice([0, 0, 1, 2]))]
        returns = made if len(types) == 1 else f"std::tuple<{', '.join(types)}>"
        if kind == "scan":
            state = ["before"] if len(types) == 1 else [f"std::get<{n}>(before)" for n in range(len(types))]
            cells = [*zip(state, types), ("x", type)] + [("y", other)] * has_other
            udf = LineUdf(rng, [(*cell, "cell") for cell in cells])
            udf.scan_step(types)
            parameters = [f"{returns} before", f"{type} x"] + [f"{other} y"] * has_other
            initial = source(made, across) if len(types) == 1 and rng.random() < 0.4 else f"{returns}{{}}"
            before = [f"slope::Direction::{rng.choice(['forward', 'backward'])}", initial]
        else:
            lines = [("in", type)] + [("other", other)] * has_other
            udf = LineUdf(rng, [("in[0]", type, "cell"), ("level", "int", "cell")])
            carried = [(f"c{n}", type) for n, type in enumerate(types)]
            parameters = [f"std::span<const {type}> {name}" for name, type in lines] + ["int level"]
            more.append(source("int", across))
            if kind == "lines":
                udf.whole_lines(lines, carried, lambda depth: "", made)
                parameters.insert(1, f"std::span<{made}> out")
                before = [str(rng.choice([1, 4, 77]))] * (rng.random() < 0.2)
                returns, shape[axis] = "void", int(before[0]) if before else shape[axis]
            else:
                names = ", ".join(name for name, _ in carried)
                udf.whole_lines(lines, carried, lambda depth: names if len(types) == 1 else f"{{{names}}}")
                before, shape = [], across
        definition, function, uniforms = udf.finish(name, returns, parameters, as_lambda)
        definitions.append(definition)
        code = f"a{step}.{kind}({', '.join([str(axis), *before, function, *more, *uniforms])})"
        part = rng.randrange(len(types)) if returns.startswith("std::tuple") else None
        code, type = (code, made) if part is None else (f"std::get<{part}>({code})", types[part])
        if shape and shape[cut := rng.randrange(len(shape))] > 3 and rng.random() < 0.25:
            code += f".slice({cut}, 1, -1)"
            shape[cut] -= 2
        steps.append(f"auto a{step + 1} = {code};")
    steps += [f"print({number}, a{count});"]
    return "".join(definitions) + f"void program_{number}() {{\n  " + "\n  ".join(steps) + "\n}\n"
