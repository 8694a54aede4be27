"""Makes a failing UDF small. Each step tries many simpler ones in one program, since a build is dear."""

import re

from draft import edited, edits_of, source_of, without_unused
from trial import Trial

# More candidates in a step find the smallest UDF more surely, and each costs a UDF's time.
CANDIDATES = 16


def gist(failure):
    """What stays the same in a failure while its UDF changes."""
    return failure.kind, re.sub(r"'[^']*'|‘[^’]*’|\[.*\]|[-\d.]+", "", failure.message)[:40]


def shrunk(draft, failure, setup):
    """Returns a draft that fails in the same way, and its failure."""

    only_builds = failure.kind in ("fails in slopec", "does not compile")

    def failing(drafts):
        found = Trial(dict(enumerate(drafts)), setup, only_builds).failures
        return {n: found[n] for n in sorted(found) if gist(found[n]) == gist(failure)}

    cleared = set()
    while True:
        # What the failure needed once, it will most likely need again.
        edits = {
            (source_of(draft[start:end]), text): (start, end, text) for start, end, text in edits_of(draft)
        }
        fresh = [key for key in edits if key not in cleared][:CANDIDATES]
        if not fresh:
            break
        singly = failing([edited(draft, [edits[key]]) for key in fresh])
        cleared |= {key for n, key in enumerate(fresh) if n not in singly}
        good = [edits[fresh[n]] for n in singly]
        if not good:
            continue
        combined = list(dict.fromkeys(edited(draft, good[: n + 1]) for n in range(len(good))))
        results = {0: singly[min(singly)]} | {n + 1: found for n, found in failing(combined[1:]).items()}
        draft, failure = combined[max(results)], results[max(results)]
    tidy = without_unused(draft)
    found = failing([tidy])
    return (tidy, found[0]) if found else (draft, failure)
