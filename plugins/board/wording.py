"""Rules speak of steps, sections and pins. The board speaks of dates, metres and locks."""

import re

from quayplan import Instance
from quayplan.domain import display

_PHRASES = {
    "No plan exists. In the baseline, ": "",
    "No plan exists. In scenario replan, ": "",
    " in scenario replan": "",
    " is pinned": " is locked",
    "unpin ": "unlock ",
    "\n  - ": "\n• ",
}


def for_planners(instance: Instance, text: str) -> str:
    def reworded(part: str) -> str:
        for old, new in _PHRASES.items():
            part = part.replace(old, new)
        part = re.sub(r"\nRules that clash: .*", "", part)
        part = re.sub(r"earlier call breaks the rule '(closures|crane_outages)':", "old call", part)
        part = re.sub(r"sections \d+-\d+ \(([\d.-]+ m)\)", r"\1", part)
        part = re.sub(r"position (\d+)", lambda m: display.place(instance, int(m[1])), part)
        step = r"step (\d+)( \(\w+ \d+ \w+ [\d:]+\))?"
        return re.sub(step, lambda m: display.instant(instance, int(m[1])), part)

    # A ship's name stays as it is, whatever words it has.
    names = sorted((name for name in instance.index if reworded(name) != name), key=len)
    parts = re.split(f"({'|'.join(map(re.escape, names[::-1]))})", text) if names else [text]
    return "".join(part if n % 2 else reworded(part) for n, part in enumerate(parts))
