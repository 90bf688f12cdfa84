"""The manual's table of rules is made from the rules. `REWRITE=1` writes it again."""

import os
from pathlib import Path

from labreview.methods.catalogue import declared
from labreview.methods.library import BUILTIN_KEYS, builtin

PAGE = Path(__file__).parents[2] / "docs" / "methods" / "rules.md"
MARK = "<!-- The rest is generated: see tests/engine/test_rule_table.py -->\n"
LEVELS = {"calibration": "A calibration", "batch": "A batch", "sample": "A sample", "sdg": "A sample delivery group"}
SHORT = {"dissolved-gases": "gases", "purgeable-voc": "D5790", "spme-voc": "microextraction", "vph": "hydrocarbons"}


def runs_for(name, kind, methods):
    if kind.always:
        return "always"
    if kind.general is not None:
        return "all"
    using = [key for key, method in methods.items() if name in method.rules and method.rules[name].enabled]
    return ", ".join(SHORT.get(key, key.removeprefix("epa-").upper()) for key in using) or "none"


def row(name, kind, methods):
    general = (kind.general or {}) | kind.beneath
    limits = ", ".join(f"`{key}`" + (f" {general[key]:g}" if key in general else "") for key in kind.limits)
    text = " ".join(kind.text.split()).replace("|", "\\|")
    return f"| {kind.title}, `{name}` | {text} | {runs_for(name, kind, methods)} | {limits} |\n"


def table():
    methods = {key: builtin(key) for key in BUILTIN_KEYS}
    return "".join(
        f"\n## {heading}\n\n| Rule | What it holds | Runs for | Limits |\n|---|---|---|---|\n"
        + "".join(row(name, kind, methods) for name, kind in declared().items() if kind.level == level)
        for level, heading in LEVELS.items()
    )


def test_the_manual_lists_the_rules_as_they_are():
    opening, _, listed = PAGE.read_text(encoding="utf-8").partition(MARK)
    if os.environ.get("REWRITE"):
        PAGE.write_text(opening + MARK + (listed := table()), encoding="utf-8")
    assert listed == table()


def test_every_rule_says_what_it_holds():
    assert [name for name, kind in declared().items() if not kind.text.endswith(".")] == []
