"""Writes the body of a UDF, by filling the holes of idioms with more idioms."""

import re

from draft import ahead, either, mentions
from generator import FUNCTIONS, Udf
from idiom import IDIOMS, NARROW, REAL, WHOLE

# Keywords with an underscore, and the names that generated code, the runtime or the C and C++ libraries use.
AWKWARD = """
    default_ class_ new_ int_ for_ this_ and_ not_ _ _1 x_ tile first last i j i1 n1 v0 v1 t0 t1 out in
    width step strips rows row measure halos known kernel loop worker compute cells changed part others
    mirrored turn1 lanes add min max abs sum size begin end data count rotate swap move pick lesser
    greater fetch element bytes identity unfolded resolve allocate update widest sweep mirror result
    centre index y0 y1 j0 gamma time exp round floor std slope detail generated Rows Halo Worker Plane
    final override module größe
""".split()
HELPERS = "blend limit shape_ weigh combine scaled helper soften flux respond evaluate mixed".split()
STRUCTS = "Tile Cells Kernel Step Index Lines Strips Outlet Copies Loop Bytes Coords".split()
UNIFORMS = {"s", "radius", "gain", "wide", "reach", "weights", "taps", "settings"}
HOLE = re.compile(r"#(at|loop|turn|step|weighted)\(|#(\w+)")


def promoted(type):
    return type if type in REAL + WHOLE else "int"


class Names:
    """Gives out no name twice, so that none hides another."""

    def __init__(self, rng):
        self.rng, self.used = rng, set()

    def fresh(self, wanted, others=AWKWARD, chance=0.3):
        name = self.rng.choice(others) if self.rng.random() < chance else wanted
        name = next(name + end for end in ["", *map(str, range(2, 999))] if name + end not in self.used)
        self.used.add(name)
        return name


class Writer(Udf):
    """`uniforms` maps a kind of uniform to its name and type. `type` is what most of the arithmetic is in."""

    def __init__(self, rng, names, arrays, offsets, uniforms, type, rounded):
        super().__init__(rng, arrays, offsets, last_is_channel=False)
        self.names, self.given, self.type, self.rounded = names, dict(uniforms), type, rounded
        self.functions = [name for name in FUNCTIONS if rounded or name != "tanh"]
        if self.stencils:
            self.given["s"] = self.stencils[0]
        self.numbers = [uniforms[kind] for kind in ("gain", "gain", "wide", "radius") if kind in uniforms]
        # What a helper or a lambda must be handed, if it mentions it.
        self.scope = {name: parameter_type(type, kind) for name, type, kind in arrays} | dict(
            uniforms.values()
        )
        self.locals, self.can_list_captures, self.early_return = [], True, None

    # What the expressions of the random chains ask for.

    def uniform(self, name):
        if name in ("gain", "settings") and name in self.given:
            return self.given[name][0]
        return {"gain": "defaults.gain", "settings": "defaults", "weights": "defaults.taps"}[name]

    def of(self, type, depth):
        return self.value(type, depth)

    # Expressions

    def convert(self, text, source, type):
        if source == type:
            return text
        if source in REAL and type not in REAL:
            return f"to<{type}>({text} * 16)"
        return self.rng.choice([f"static_cast<{type}>({text})", f"{type}({text})", f"(({type}){text})"])

    def literal(self, type):
        if type in REAL:
            return self.rng.choice(["0.5", "2.0", "0.1", "1.5", "3.0", "0.37"]) + "f" * (type == "float")
        digits = self.rng.choice(["2", "3", "5", "7", "10", "16"])
        return {"int": digits, "unsigned": digits + "u"}.get(type, f"{type}{{{digits}}}")

    def cell(self, type, offsets):
        """`offsets` maps axes, counted from the end, to offsets."""
        if not self.stencils:
            return self.convert(*self.centre(), type)
        name, source = self.rng.choice(self.stencils)
        listed = ", ".join(offsets.get(axis, "0") for axis in range(-self.offsets, 0))
        return self.convert(f"{name}({listed})", source, type)

    def simple(self, type, depth):
        rng, draw = self.rng, self.rng.random()
        if draw < 0.15 and self.locals:
            return self.convert(*rng.choice(self.locals), type)
        if draw > 0.92:
            return self.convert(*rng.choice(self.numbers), type)
        if draw > 0.86 and depth >= 0:
            return f"to<{type}>({self.leaf(depth)})"
        if draw > 0.81 and depth >= 0 and self.stencils:
            axis = rng.randrange(-self.offsets, 0)
            return self.cell(type, {axis: self.use("offset", "int", -1, axis=str(axis))})
        return self.convert(*(self.read() if self.stencils and draw < 0.7 else self.centre()), type)

    def value(self, type, depth):
        rng, parts = self.rng, []
        plain = self.convert(*self.centre(), type)
        if type == "bool":
            plain = f"({self.centre()[0]} > 0)"
            if depth < -1:
                return plain
            text = (
                f"({self.condition(0)})" if rng.random() < 0.05 else self.use("value", type, depth - 1, parts)
            )
        elif depth <= 0:
            text = self.simple(type, depth)
        elif rng.random() < 0.05:
            text = f"to<{type}>({self.expression(1)})"
        elif type in NARROW and rng.random() < 0.6:
            text = self.convert(self.value("int", depth), "int", type)
        else:
            text = self.use("value", type, depth - 1, parts)
        return either(text, plain, *parts)

    # Idioms

    def reach(self, natural):
        name, type = self.given["radius"]
        if self.rng.random() < 0.5:
            return self.rng.choice("11223")
        text = name if type == "int" else f"int({name})"
        return f"std::max({text}, 0)" if natural and type in ("int", "short", "i64") else text

    def meaning(self, word, type):
        """What $word stands for in an idiom for `type`."""
        rng, own = self.rng, promoted(self.type)
        cell = self.arrays[0][1].replace("bool", "u8")
        types = {
            "T": [type],
            "A": [own],
            "C": [cell],
            "R": [next((t for t in (type, own) if t in REAL), "float")],
            "I": [next((t for t in (type, own) if t in WHOLE), "int")],
            "U": ["unsigned", "unsigned", "u64"],
            "N": NARROW + [cell] * 4 * (cell in NARROW),
            "K": ["int", "int", "short", "long", "i8"],  # A signed counter.
            "Q": ["int", "unsigned", "short", "std::size_t", "u8", "long"],  # Any counter.
            "D": [self.given["radius"][1]],
            "W": [self.given.get("wide", (None, "int"))[1]],
        }
        if word in types:
            return rng.choice(types[word])
        if word in UNIFORMS:
            return self.given[word][0]
        if word in ("r", "n"):
            return self.reach(natural=word == "n")
        if word in ("f", "g"):
            return self.names.fresh("", HELPERS, 1)
        return self.names.fresh(word, STRUCTS) if word[0].isupper() else self.names.fresh(word)

    def use(self, kind, type, depth, parts=None, turn=None, **words):
        """A random idiom of that kind. Its expressions of the same type are added to `parts`."""
        fitting = [
            idiom
            for idiom in IDIOMS
            if idiom.kind == kind and type in idiom.types and idiom.rounded <= self.rounded
            if idiom.names & UNIFORMS <= self.given.keys()
        ]
        text = self.rng.choices(fitting, [idiom.weight for idiom in fitting])[0].text
        text = re.sub(r"`([^`]*)`", lambda match: self.rng.choice(match[1].split("@")), text)
        if "==>" in text:
            definitions, text = text.split("==>")
            text = ahead(definitions) + text.strip()
        if "#window" in text:
            text = self.with_window(text)

        def word(name):
            if name not in words:
                words[name] = self.meaning(name, type)
            return words[name]

        def hole(name, arguments):
            if name == "at":
                axes = [-2, -1] if len(arguments) == 2 else [self.rng.randrange(-self.offsets, 0)]
                return self.cell(type, dict(zip(axes, arguments)))
            if name == "loop":
                return self.nest(type, ";".join(arguments), hole, {})
            if arguments:
                return turn(name, arguments)
            if name in ("L", "M"):
                return self.literal(type if name == "L" else word("A"))
            if name in ("return", "centre"):
                return self.early_return() if name == "return" else self.centre()[0]
            wanted = word(name) if name[0].isupper() else name
            value = self.value(wanted, depth + (kind == "part" and self.rng.random() < 0.2))
            if parts is not None and wanted == type:
                parts.append(value)
            return value

        return fill(re.sub(r"\$(\w+)", lambda match: word(match[1]), text), hole)

    def with_window(self, text):
        size, is_array = self.rng.choice([3, 3, 4, 5, 9]), self.rng.random() < 0.5
        declaration = "$T $window[$size]" if is_array else "std::array<$T, $size> $window"
        cell = "#at($slot / 3 - 1; $slot % 3 - 1)" if self.offsets > 1 else "#at($slot - 2)"
        start = (
            f"{declaration}; for (int $slot = 0; $slot < $size; ++$slot) $window[$slot] = ordered({cell});"
        )
        if not self.stencils or (size == 3 and self.rng.random() < 0.7):
            size, start = 3, declaration + " = {ordered(#T), ordered(#T), ordered(#T)};"
        begin, end = ("$window", "std::end($window)") if is_array else ("$window.begin()", "$window.end()")
        text = text.replace("#window", start).replace("$begin", begin).replace("$end", end)
        return text.replace("$size", str(size))

    # Statements

    def nest(self, type, body, hole, outer):
        """A loop along an axis that the `outer` ones leave free."""
        rng = self.rng
        free = rng.sample(
            [axis for axis in range(-self.offsets, 0) if axis not in outer], self.offsets - len(outer)
        )

        def turn(name, arguments):
            weight = arguments.pop() if name == "weighted" else None
            offsets = outer | dict(zip(free, arguments))
            if not weight and not outer and len(offsets) < self.offsets and rng.random() < 0.3:
                return f"{{ {self.nest(type, body, hole, offsets)} }}"
            here = self.cell(type, offsets)
            if weight:
                here = f"{type}({here} * {self.convert(f'float({weight})', 'float', type)})"
            known = {"here": here, "k": f"int({arguments[0]})"}
            text = fill(body, lambda name, arguments: known.get(name) or hole(name, arguments))
            if rng.random() < 0.25:
                leave = rng.choice(["break;", self.early_return()] + ["continue;"] * 2 * (name != "step"))
                test = rng.choice([f"{here} > {self.value(type, 0)}", f"{known['k']} == 1", f"{here} < 1"])
                leave = either(f"if ({test}) {leave}", "")
                text = rng.choice([f"{leave} {text}", f"{text} {leave}"])
            return f"{{ {text} }}"

        return self.use("loop", type, 0, turn=turn, axis=str(free[0]))

    def part(self, early_return):
        """Statements that compute one more local: in place, in a helper, or in a lambda."""
        rng = self.rng
        type = self.type if rng.random() < 0.85 else rng.choice(REAL + WHOLE + NARROW)
        name, place = self.names.fresh("total"), rng.choice(["here"] * 5 + ["helper"] * 2 + ["lambda"])
        self.early_return = early_return if place == "here" else lambda: f"return {self.value(type, 0)};"
        inner = name if place == "here" else self.names.fresh("value")
        text = self.use("part", type, 0, v=inner)
        used = [known for known in self.scope if mentions(text, known)]
        if place == "helper":
            helper = self.names.fresh("", HELPERS, 1)
            spell = rng.choice(["{}", "{}", "const {}&", "const auto&"])
            listed = ", ".join(f"{by_reference(self.scope[known], spell)} {known}" for known in used)
            text = ahead(f"static {type} {helper}({listed}) {{ {text} return {inner}; }}")
            text += f"const {type} {name} = {helper}({', '.join(used)});"
        elif place == "lambda":
            listed = ", ".join(
                "&" * ("vector" in self.scope[known] or rng.random() < 0.5) + known for known in used
            )
            captures = rng.choice(["&", listed]) if self.can_list_captures else "&"
            text = f"const auto {name} = [{captures}]() -> {type} {{ {text} return {inner}; }}();"
        self.scope[name] = type
        self.locals.append((name, type))
        return either(text, f"const {type} {name} = 1;")


def parameter_type(type, kind):
    return {"stencil": f"slope::Stencil<{type}>", "lookup": f"slope::Lookup<{type}>", "cell": type}[kind]


def by_reference(type, spell="{}"):
    return ("const {}&" if "vector" in type or type == "Settings" else spell).format(type)


def fill(text, hole):
    """Replaces each #name and #name(a; b) by `hole(name, arguments)`."""
    done = ""
    while match := HOLE.search(text):
        end, arguments = match.end(), []
        if match[1]:
            while text.count("(", match.start(), end) > text.count(")", match.start(), end):
                end += 1
            arguments = [argument.strip() for argument in text[match.end() : end - 1].split(";")]
        done, text = done + text[: match.start()] + hole(match[1] or match[2], arguments), text[end:]
    return done + text
