"""Writes random chains of UDFs. Their behaviour is defined, so both builds must give the same bits."""

import random

FLOATS = ["float", "float", "float", "double"]
INTEGERS = ["int", "int", "i16", "u8", "i8", "u16", "unsigned", "i64", "u64", "bool"]
EDGES = [
    "Edge::clamp",
    "Edge::wrap",
    "Edge::reflect",
    "Edge::reflect101",
    "Edge::constant(0)",
    "Edge::constant(1)",
]
FUNCTIONS = ["sqrt", "abs", "floor", "round", "ceil", "trunc", "tanh"]
UNIFORMS = {
    "gain": ("float gain", "0.75f"),
    "radius": ("int radius", None),
    "settings": ("const Settings& settings", "Settings{1.5f, 2, {0.25, -1, 3}}"),
    "weights": ("const std::vector<float>& weights", "std::vector<float>{0.5f, -2, 1.25f}"),
}


class Udf:
    """One UDF. `arrays` are the names, types and kinds of its array parameters."""

    functions = FUNCTIONS

    def __init__(self, rng, arrays, offsets, last_is_channel):
        self.rng, self.arrays, self.offsets, self.last_is_channel = rng, arrays, offsets, last_is_channel
        self.stencils = [(name, type) for name, type, kind in arrays if kind == "stencil"]
        self.variables, self.uniforms, self.lines = [], set(), []

    def uniform(self, name):
        self.uniforms.add(name)
        return name

    def read(self, special=None):
        """A cell of a stencil. `special` replaces one of its offsets."""
        name, type = self.rng.choice(self.stencils)
        offsets = [str(self.rng.choice([0, 0, -1, 1, -1, 1, 2, -3])) for _ in range(self.offsets)]
        if special:
            offsets[self.rng.randrange(self.offsets)] = special
        if self.last_is_channel:
            offsets[-1] = "0"
        return f"{name}({', '.join(offsets)})", type

    def centre(self):
        name, type, kind = self.rng.choice([array for array in self.arrays if array[2] != "lookup"])
        return (name if kind == "cell" else f"{name}({', '.join(['0'] * self.offsets)})"), type

    def leaf(self, depth):
        rng, draw = self.rng, self.rng.random()
        lookups = [name for name, _, kind in self.arrays if kind == "lookup"]
        if self.variables and draw < 0.25:
            return rng.choice(self.variables)
        if lookups and draw < 0.5 and depth > -1:
            return f"{lookups[0]}({self.of('int', -1)}, {self.of(rng.choice(['int', 'i64']), -1)} / 2)"
        if draw > 0.9:
            return rng.choice(
                [self.uniform("gain"), self.uniform("settings") + rng.choice([".gain", ".taps[2]"])]
            )
        if draw > 0.86 and self.stencils and not self.last_is_channel:
            method = rng.choice(["index", "index", "extent"])
            return f"int({self.stencils[0][0]}.{method}({rng.choice([-1, 0])}))"
        if draw > 0.82 and self.stencils and depth > -1:
            value = self.of("int", -1)
            offset = [
                f"std::clamp({value}, -2, 3)",
                f"{value} % 3",
                f"({value} > 0 ? -1 : 2)",
                f"{value} & 15",
            ]
            return self.read(rng.choice(offset))[0]
        return (self.read() if self.stencils and draw < 0.75 else self.centre())[0]

    def of(self, type, depth):
        return f"to<{type}>({self.expression(depth)})"

    def condition(self, depth):
        rng, draw = self.rng, self.rng.random()
        if draw < 0.25:
            return f"{self.centre()[0]} {rng.choice(['== 0', '== 0', '> 1', '<= 0'])}"
        if draw < 0.35:
            return f"std::isnan(to<float>({self.centre()[0]}))"
        if draw < 0.5 and depth > 0:
            return f"({self.condition(depth - 1)} {rng.choice(['&&', '||'])} !({self.condition(depth - 1)}))"
        return (
            f"{self.expression(depth)} {rng.choice(['<', '>', '<=', '>=', '==', '!='])} {self.expression(0)}"
        )

    def expression(self, depth):
        rng = self.rng
        if depth <= 0:
            return self.leaf(depth)
        real, whole = rng.choice(FLOATS), rng.choice(INTEGERS[:-1])
        type = rng.choice([real, whole])

        def part(type=None):
            return self.of(type, depth - 1) if type else self.expression(depth - 1)

        def entry(table):
            return f"{table}[({part('int')} & 1) + {rng.choice([0, 1])}]"

        def chosen_entry():
            table = self.uniform("weights") if rng.random() < 0.5 else self.uniform("settings") + ".taps"
            if rng.random() < 0.5:
                return f"std::max({entry(table)}, {entry(table)})"
            return f"({self.condition(0)} ? {entry(table)} : {entry(table)})"

        forms = [lambda: f"({part()} {rng.choice('+-*+-')} {part()})"] * 6 + [
            lambda: f"({part()} {rng.choice('+*')} {rng.choice(['2', '0.1f', '0.3', '3u', '-5L', '0.0f'])})",
            lambda: f"({self.condition(depth - 1)} ? {part(type)} : {part(type)})",
            lambda: f"std::{rng.choice(['min', 'max'])}({part(type)}, {part(type)})",
            lambda: f"std::max({{{part(type)}, {part(type)}, {part(type)}}})",
            lambda: f"std::{rng.choice(self.functions)}({part(real)})",
            lambda: f"({part(real)} / {part(real)})",
            lambda: f"({part(whole)} {rng.choice('&|^')} ~{part(whole)})",
            lambda: f"({part(whole)} {rng.choice(['<<', '>>'])} ({part('int')} & 7))",
            lambda: f"({part(whole)} {rng.choice('/%')} (({rng.choice(['2', '7', part(whole)])} & 7) | 1))",
            lambda: f"primes[{part('int')} & 7]",
            lambda: f"(-{part()})",
            chosen_entry,
        ]
        return rng.choice(forms)()

    def statement(self, result):
        rng, name = self.rng, f"v{len(self.variables)}"
        type = rng.choice(FLOATS + INTEGERS[:-1])
        kind = rng.choice(
            ["let", "let", "if", "return", "switch", "guard"]
            + ["loop", "sort", "array"] * bool(self.stencils)
        )
        if kind == "return":
            return self.lines.append(f"if ({self.condition(1)}) return {result(rng.choice([0, 0, 1]))};")
        self.lines.append(f"{type} {name} = {self.of(type, 2 if kind == 'let' else 0)};")

        def change(value):
            return f"{name} = to<{type}>({name} {rng.choice('+-')} {value});"

        if kind == "if":
            self.lines.append(f"if ({self.condition(1)}) {change(self.expression(1))} else ++{name};")
        elif kind == "guard":
            divisor = self.of("int", 0)
            self.lines.append(f"if (const int d = {divisor}; d > 0) {change(f'''{self.of('int', 1)} / d''')}")
        elif kind == "switch":
            cases = f"case 0: {change(self.expression(0))} case 1: {change('1')} break;"
            cases += f" case 3: return {result(0)};"
            self.lines.append(
                f"switch ({self.of('int', 0)} % 5) {{ {cases} default: {change(self.expression(1))} }}"
            )
        elif kind == "loop":
            self.loop(change)
        elif kind in ("sort", "array"):
            self.window(kind, change)
        self.variables.append(name)

    def loop(self, change):
        rng = self.rng
        head, exits = rng.choice(
            [
                ("for (int k = -1; k <= 1; ++k)", True),
                ("for (int k : {-2, 0, 1})", True),
                ("for (int k = 40; k > -41; k -= 1)", False),
                ("for (int k = -radius; k <= radius; ++k)", False),
                ("for (int k = 0; k < radius; k += 2) for (int m = 0; m <= k; ++m)", False),
                ("for (std::size_t k = 0; k < weights.size(); ++k)", False),
                (f"for (int k = 0; k < std::clamp({self.of('int', 0)}, 0, 3); ++k)", True),
            ]
        )
        self.uniforms.update(name for name in UNIFORMS if name in head)
        value = self.read("k")[0] + (" * weights[k]" if "weights" in head else rng.choice(["", " * k"]))
        leave = rng.choice(["continue", "break"] if exits or rng.random() < 0.1 else ["continue"])
        skip = f"if ({self.read('k')[0]} > {self.expression(0)}) {leave}; " if rng.random() < 0.4 else ""
        self.lines.append(f"{head} {{ {skip}{change(value)} }}")

    def window(self, kind, change):
        rng, size = self.rng, self.rng.randint(2, 10)
        name, type = rng.choice(self.stencils)
        type = "u8" if type == "bool" else type
        offsets = ["0"] * self.offsets + ["n / 3 - 1", "n % 3 - 1"] + ["0"] * self.last_is_channel
        cell = f"{name}({', '.join(offsets[-self.offsets:])})"
        fill = (
            f"std::array<{type}, {size}> w; for (int n = 0; n < {size}; ++n) w[n] = ordered<{type}>({cell});"
        )
        k, pick = rng.randrange(size), f"w[to<u8>({self.expression(0)}) % {size}]"
        use = {
            "sort": [
                f"std::nth_element(w.begin(), w.begin() + {k}, w.end()); {change(f'w[{k}]')}",
                f"std::sort(w.begin(), w.end(), std::greater<>()); {change(f'w[{k}] * w[0]')}",
                f"std::ranges::sort(w); {change(pick)}",
            ],
            "array": [
                f"{pick} = 3; {change('std::accumulate(w.begin(), w.end(), 0.0)')}",
                change("(std::min_element(w.begin(), w.end()) - w.begin())"),
                change("std::count_if(w.begin(), w.end(), [&](auto x) { return x > w[0]; })"),
            ],
        }
        self.lines.append(f"{{ {fill} {rng.choice(use[kind])} }}")

    def write(self, name, type, form, as_lambda):
        """Returns the definition, the expression that names it, and the uniform arguments."""
        rng, count = self.rng, {"number": 1, "pair": 2, "block": 4}.get(form, form)

        def result(depth):
            values = [
                self.of(type, depth) if depth or rng.random() < 0.5 else f"{type}(0)" for _ in range(count)
            ]
            return values[0] if form == "number" else f"{{{', '.join(values)}}}"

        for _ in range(rng.choice([0, 0, 1, 1, 2, 3])):
            self.statement(result)
        last = result(2 if count == 1 else 1)
        if self.variables and form == "number":
            last = f"to<{type}>({last} + {' + '.join(self.variables)})"
        body = "{\n  " + "\n  ".join(self.lines + [f"return {last};"]) + "\n}"
        returns = {
            "number": type,
            "pair": f"std::pair<{type}, {type}>",
            "block": f"slope::Block<{type}, 2, 2>",
        }
        returns = returns.get(form, f"std::array<{type}, {form}>")
        wrappers = {"stencil": "slope::Stencil<{}>", "lookup": "slope::Lookup<{}>", "cell": "{}"}
        parameters = [f"{wrappers[kind].format(type)} {name}" for name, type, kind in self.arrays]
        captured = {"gain"} & self.uniforms if as_lambda else set()
        uniforms = sorted(self.uniforms - captured)
        parameters = ", ".join(parameters + [UNIFORMS[name][0] for name in uniforms])
        arguments = [UNIFORMS[name][1] or str(rng.randint(0, 3)) for name in uniforms]
        if as_lambda:
            return "", f"[{'gain = 0.75f' * len(captured)}]({parameters}) -> {returns} {body}", arguments
        return f"SLOPE_UDF {returns} {name}({parameters}) {body}\n", name, arguments


def program(number):
    """The source of `void program_N()`, which prints a digest of one random chain."""
    rng = random.Random(number)
    shape = [rng.choice([1, 2, 3, 7, 12, 21]) for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    shape.append(rng.choice([1, 3, 8, 45, 70, 131, 300, 530]))
    definitions, steps, held, channels = [], [], [], False

    def edges(axes):
        rules = rng.choice([0, 1, 1, axes])
        return f".edges({', '.join(rng.choice(EDGES) for _ in range(rules))})" if rules else ""

    def source(type, shape):
        return f"input<{type}>({{{', '.join(map(str, shape))}}}, {rng.randrange(1000)}){edges(len(shape))}"

    def keep(code, type):
        held.append((f"a{len(held)}", type, list(shape)))
        steps.append(f"auto {held[-1][0]} = {code};")

    first = rng.choice(FLOATS * 2 + INTEGERS)
    keep(source(first, shape), first)
    for step in range(rng.randint(1, 4)):
        array, type, _ = held[-1]
        offsets = rng.randint(1, min(len(shape), 3)) if not channels else min(len(shape), 3)
        arrays, more = [("s", type, rng.choice(["stencil"] * 3 + ["cell"]))], []
        for name in ("u", "q")[: rng.choice([0, 0, 0, 1, 1, 2]) * (not channels)]:
            kind, other = rng.choice(["stencil", "cell", "cell", "lookup"]), rng.choice(FLOATS + INTEGERS)
            earlier, other_type, other_shape = rng.choice(held)
            if kind != "lookup" and other_shape == shape and rng.random() < 0.6:
                other = other_type
                more.append(earlier + edges(len(shape)))
            else:
                more.append(
                    source(other, [5, 9] if kind == "lookup" else shape[-rng.randint(offsets, len(shape)) :])
                )
            arrays.append((name, other, kind))

        forms = (
            ["number"] * 12
            + ["pair"]
            + [rng.choice([2, 3, 5, 8])] * 2 * (not channels)
            + ["block"] * (len(shape) > 1)
        )
        form, iterated = rng.choice(forms), rng.random() < 0.15
        form, made = (
            ("number", type) if iterated else (form, rng.choice([type, type, rng.choice(FLOATS + INTEGERS)]))
        )
        udf = Udf(rng, arrays, offsets, channels)
        definition, name, uniforms = udf.write(f"f{number}_{step}", made, form, rng.random() < 0.2)
        definitions.append(definition)
        arguments = ", ".join([name] + more + uniforms)
        code = array + edges(len(shape)) * (rng.random() < 0.3)
        code += f".iterate({rng.randint(2, 9)}, {arguments})" if iterated else f".apply({arguments})"
        if form == "pair":
            code = f"std::get<{rng.randint(0, 1)}>({code})"
        elif form == "block":
            shape[-2:] = [2 * extent for extent in shape[-2:]]
        elif form != "number":
            shape.append(form)
            channels = True
        if rng.random() < 0.2:
            strides = [rng.choice([1, 2, 2, 3]) for _ in shape]
            strides[-1] = 1 if channels and rng.random() < 0.8 else strides[-1]
            code += f".every({', '.join(map(str, strides))})"
            shape[:] = [-(-extent // stride) for extent, stride in zip(shape, strides)]
        elif rng.random() < 0.1 and shape[-1] > 2:
            code += f".slice({rng.choice([-1, len(shape) - 1])}, 1, -1, 2)"
            shape[-1] = (shape[-1] - 1) // 2
        keep(code, made)
    steps.append(f"print({number}, {held[-1][0]});")
    return "".join(definitions) + f"void program_{number}() {{\n  " + "\n  ".join(steps) + "\n}\n"


def source_file(numbers, program):
    calls = "".join(f"  program_{number}();\n" for number in numbers)
    programs = "\n".join(program(number) for number in numbers)
    main = f"int main(int argc, char** argv) {{\n  slope::Runtime runtime(argc, argv);\n{calls}}}\n"
    return f'#include "prelude.hpp"\n\n{programs}\n{main}'
