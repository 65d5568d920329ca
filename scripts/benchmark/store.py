# SPDX-License-Identifier: GPL-2.0
"""The JSON file of results: {"format": 1, "workloads": {NAME: Result}}."""

import json
import re
from pathlib import Path

from .model import BenchError, Result

FORMAT = 1
Results = dict[str, Result]


def load(path: Path) -> Results:
    """A file that does not exist yet holds no results."""
    try:
        document = json.loads(path.read_text())
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise BenchError(f"{path} is not JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT or \
            not isinstance(document.get("workloads"), dict):
        raise BenchError(f"{path} does not hold benchmark results of format {FORMAT}")
    results: Results = document["workloads"]
    for name, result in results.items():
        if not isinstance(result, dict) or not result.get("runs") or \
                not Result.__annotations__.keys() <= result.keys():
            raise BenchError(f"{path}: the results of '{name}' are incomplete")
    return results


def update(path: Path, fresh: Results) -> Results:
    """Replace whole workloads, so that no ratio is ever taken across two runs."""
    results = load(path) | fresh
    text = json.dumps({"format": FORMAT, "workloads": results}, indent=1)
    text = re.sub(r"\[\n[-0-9.e,\s]+\]", lambda numbers: "".join(numbers[0].split()), text)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(text + "\n")
    partial.replace(path)
    return results
