"""A draft is C++ that knows how to become simpler, and stay valid. That is how a failure is shrunk.

«a‖b‖c» stands for a, and may become b or c. ⟪a⟫ is a definition, which moves ahead of the UDF if the code
around it stays. ⟦name:a⟧ is a parameter or its argument, which may go when nothing else mentions the name.
"""

import re

OPTIONAL = re.compile(r"⟦(\w+):([^⟧]*)⟧")


def either(full, *simpler):
    return f"«{'‖'.join([full, *simpler])}»"


def ahead(definition):
    return f"⟪{definition}⟫"


def optional(name, text):
    return f"⟦{name}:{text}⟧"


def mentions(text, name):
    return re.search(rf"\b{name}\b", text) is not None


def replace_all(pattern, replacement, text):
    """Again and again, so that a pattern for the innermost brackets reaches them all."""
    count = 1
    while count:
        text, count = re.subn(pattern, replacement, text)
    return text


def source_of(draft):
    definitions = []

    def move(match):
        definitions.append(match[1].strip() + "\n")
        return ""

    text = replace_all(r"«([^«»‖]*)[^«»]*»", r"\1", OPTIONAL.sub(r"\2", draft))
    text = replace_all(r"⟪([^⟪⟫]*)⟫", move, text)
    return "".join(definitions) + text


def edits_of(draft):
    """Each (start, end, replacement) that makes it shorter, the best first."""
    edits, marks = [], []
    for match in re.finditer("[«‖»]", draft):
        if match[0] == "«":
            marks.append([])
        marks[-1].append(match.start())
        if match[0] == "»":
            cuts = marks.pop()
            if all(len(outer) == 1 for outer in marks):
                edits += [(cuts[0], cuts[-1] + 1, draft[a + 1 : b]) for a, b in zip(cuts[1:], cuts[2:])]
    gains = {edit: len(source_of(draft[edit[0] : edit[1]])) - len(source_of(edit[2])) for edit in edits}
    return sorted((edit for edit in gains if gains[edit] > 0), key=gains.get, reverse=True)


def edited(draft, edits):
    """Of edits that overlap, the first is made."""
    apart = []
    for edit in edits:
        if all(edit[1] <= start or end <= edit[0] for start, end, _ in apart):
            apart.append(edit)
    for start, end, replacement in sorted(apart, reverse=True):
        draft = draft[:start] + replacement + draft[end:]
    return draft


def without_unused(draft):
    rest = source_of(OPTIONAL.sub("", draft))
    return OPTIONAL.sub(lambda match: match[0] if mentions(rest, match[1]) else "", draft)
