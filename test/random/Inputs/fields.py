"""Random loops over several fields, with tuples, conversions and several UDFs in a step."""

import random

from generator import EDGES, FLOATS, INTEGERS, Udf


def program(number):
    """The source of `void program_N()`, which prints a digest of one random loop."""
    rng = random.Random(number)
    shape = [rng.choice([1, 3, 12, 21]) for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    shape.append(rng.choice([3, 45, 131, 530]))
    types = [rng.choice(FLOATS + INTEGERS)] * 2 + [rng.choice(FLOATS + INTEGERS)]
    rules = ", ".join(rng.choice(EDGES) for _ in shape)
    lines, definitions, step = [], [], []
    for n, type in enumerate(types):
        edges = rules if rng.random() < 0.85 else rng.choice(EDGES)
        lines.append(f"auto a{n} = input<{type}>({{{', '.join(map(str, shape))}}}, {n}).edges({edges});")

    for call in range(rng.randint(1, 3)):
        fields = rng.sample(range(3), rng.randint(2, 3))
        seen = [rng.choice([types[n]] * 3 + ["double"]) for n in fields]
        roles = [rng.choice(["stencil", "stencil", "cell"]) for _ in fields]
        udf = Udf(rng, list(zip("suq", seen, roles)), rng.randint(1, len(shape)), False)
        is_pair = rng.random() < 0.5
        target, type = ("std::tie(a0, a1)", types[0]) if is_pair else (f"a{fields[0]}", types[fields[0]])
        form = "pair" if is_pair else "number"
        definition, name, uniforms = udf.write(f"f{number}_{call}", type, form, False)
        arrays = [f"a{n}.as<{kind}>()" for n, kind in zip(fields, seen)]
        definitions.append(definition)
        step.append(f"{target} = {arrays[0]}.apply({', '.join([name] + arrays[1:] + uniforms)});")
    lines.append(f"for (int step = 0; step < {rng.randint(2, 12)}; ++step) {{ {' '.join(step)} }}")
    lines.append("std::tie(a0, a1, a2) = slope::cache(a0, a1, a2);")
    lines.append(f"print({number}, slope::concat({{a0.as<double>(), a1.as<double>(), a2.as<double>()}}));")
    return "".join(definitions) + f"void program_{number}() {{\n  " + "\n  ".join(lines) + "\n}\n"
