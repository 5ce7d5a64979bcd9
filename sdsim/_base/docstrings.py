"""Parameters that many docstrings share, so that each is described once."""

import inspect
import re
from collections.abc import Mapping


def with_parameters(docstring: str | None, helps: Mapping[str, str]) -> str:
    """A NumPy-style docstring with these parameters, after those that it describes itself."""
    # Python 3.13 strips the indentation of a docstring, and earlier versions keep it.
    text, heading = inspect.cleandoc(docstring or ""), "\n\nParameters\n----------"
    start, *rest = re.split(r"(?=\n\n(?!Parameters)\w+\n---)", text)
    own = re.findall(r"^\w+", start.partition(heading)[2], re.MULTILINE)
    entries = "".join(f"\n{name}\n    {helps[name]}" for name in helps if name not in own)
    return start + heading * (bool(entries) and heading not in start) + entries + "".join(rest)
