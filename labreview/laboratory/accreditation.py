"""The laboratory's accredited scope, as it is stored."""

from collections.abc import Iterable, Mapping
from typing import Any

from labreview.core.errors import refuse_any
from labreview.laboratory.selectors import method_versions
from labreview.methods.definition import Resolver


def checked_scope(lines: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """With each analyte under its method's name for it. A misspelt exception would claim what is not accredited."""
    scope, problems = [], []
    for number, line in enumerate(lines, 1):
        resolvers = [Resolver(row.method) for row in method_versions().filter(key=line["method"])]
        if not resolvers:
            problems.append(f"Scope, row {number}: there is no method {line['method']}.")
            continue
        stored = {"method": line["method"], "matrix": line.get("matrix", ""), "analytes": [], "excepted": []}
        for column in ("analytes", "excepted"):
            for name in line.get(column, ()):
                if known := list(dict.fromkeys(filter(None, (resolve(name) for resolve in resolvers)))):
                    stored[column] += [each for each in known if each not in stored[column]]
                else:
                    problems.append(f"Scope, row {number}: {name} is not an analyte of {line['method']}.")
        scope.append(stored)
    refuse_any(problems, "The laboratory's details were not changed.")
    return scope
