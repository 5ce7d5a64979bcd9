"""Commands as the user's shell takes them."""

import os
import re
import shlex
from collections.abc import Iterable

_WINDOWS = os.name == "nt"


def dashed(name: str) -> str:
    return "--" + name.replace("_", "-")


def _quoted(word: str) -> str:
    if not _WINDOWS:
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:\\/+-]+", word):
        return word
    # cmd knows only double quotes. Backslashes before one would escape it, so they are doubled.
    return '"' + re.sub(r'(\\+)("|$)', r"\1\1\2", word).replace('"', '""') + '"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, words))
