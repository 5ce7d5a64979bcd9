"""`sdsim --pipe`: one process that answers many commands, for the R package.

Each request is one line of JSON on standard input, and each answer one on standard output. The
process opens no socket, evaluates no text, and ends when its input closes. docs/architecture.md
describes the messages.
"""

import _thread
import inspect
import itertools
import json
import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Iterable
from typing import Any, TextIO

from sdsim._base import values
from sdsim._base.errors import InputError, NumericalError, UnsupportedError
from sdsim._base.types import DataFrame, Json, Record
from sdsim._base.version import __version__
from sdsim._cli.execute import PLOT_OPTIONS, result_of
from sdsim._commands.flags import FLAGS, flags_of, keywords_of
from sdsim._commands.table import COMMANDS
from sdsim._layouts.designs import parse_design
from sdsim._output.files import replacing
from sdsim._output.result import Result, fields_of, plain
from sdsim._output.text import as_sentence, printable

_KEPT = 50  # results, for their plots and tables
_GRACE = 2.0  # seconds in which a job may clean up after the input has closed


class _Closed(BaseException):
    """The input has ended. No job may take that for a fault of a user's function."""


class _Forgotten(InputError):
    """The result is no longer kept, so the client must run its command again."""


class RError(Exception):
    """An error of the user's function in R."""


def _as_frame(columns: Iterable[tuple[str, list[Any]]]) -> DataFrame:
    import pandas as pd

    return pd.concat([pd.Series(cells, name=name) for name, cells in columns], axis=1)


def _columns_of(frame: DataFrame) -> Json:
    """R has one row of names, and none for the rows."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    if frame.columns.nlevels > 1:
        frame.columns = [", ".join(str(x) for x in each if x != "") for each in frame.columns]
    return {
        "frame": {
            str(name): plain(column.to_numpy(object, na_value=None))
            for name, column in frame.items()
        }
    }


def _of_a_named_vector(name: str, given: Json, options: Record) -> Any:
    """Its names are metrics, or the sequences of n, or else mere labels."""
    if FLAGS[name].by_metric or FLAGS[name].adds_up:
        return given
    if name != "n" or len(given) == 1:
        return list(given.values()) if len(given) > 1 else next(iter(given.values()), None)
    sequences = parse_design(options.get("design")).sequences
    if set(given) != set(sequences):
        raise InputError(
            f"n has the names {', '.join(given)}, but the sequences are {', '.join(sequences)}. "
            "Use those, or give no names."
        )
    return [given[each] for each in sequences]


class _Server:
    def __init__(self, lines: "queue.SimpleQueue[bytes]", out: TextIO) -> None:
        self._lines, self._out = lines, out
        self._results: dict[int, Result] = {}
        self._ids = itertools.count(1)

    def send(self, message: Record) -> None:
        print(json.dumps(message, allow_nan=False, default=str), file=self._out, flush=True)

    def wait(self, *, for_a_value: bool = False) -> Record:
        """Answer requests. A function that is being verified may itself send some."""
        while line := self._lines.get():
            try:
                request = json.loads(line)
                if not isinstance(request, dict):
                    raise InputError("A request is a JSON object.")
                if for_a_value and request.keys() & {"value", "fault"}:
                    return request
                self.send(self._answer(request))
            except Exception as error:
                self.send(_as_error(error))
        raise _Closed

    def _function(self, **scenario: object) -> Any:
        self.send({"call": plain(scenario)})
        answer = self.wait(for_a_value=True)
        if "fault" in answer:
            raise RError(answer["fault"])
        return answer["value"]

    def _value(self, name: str, given: object) -> Any:
        if name == "table" and given == {"$function": True}:
            return self._function
        if isinstance(given, dict) and "$frame" in given:
            return _as_frame(given["$frame"]) if given["$frame"] else _as_frame([("", [])])
        return given

    def _options(self, command: str, given: Record) -> Json:
        values.refuse_unknown(given, keywords_of(command))
        options = {name: self._value(name, x) for name, x in given.items() if x is not None}
        for name in [name for name, value in options.items() if value is False]:
            if name in FLAGS and not (FLAGS[name].kind.metavar or FLAGS[name].kind.negatable):
                del options[name]
        for name, value in options.items():
            if isinstance(value, dict) and name in flags_of(command) and name != "layout":
                options[name] = _of_a_named_vector(name, value, options)
        argument = COMMANDS[command].argument
        if argument and argument not in options and COMMANDS[command].files != "?":
            raise InputError(f"{argument} is missing. Give a file or a data frame.")
        return options

    def _run(self, request: Record) -> Json:
        command = values.choice("command", request.get("command"), COMMANDS)
        options = self._options(command, request.get("options") or {})
        result, outputs = result_of(command, options, [])
        if not isinstance(result, Result):
            if outputs.report:
                raise InputError("report has no effect without out. Leave it out.")
            return _columns_of(result)
        if request.get("brief"):  # the figures alone, for a caller who has chosen each setting
            caveats = set(map(as_sentence, result._caveats()))
            warnings = [each for each in result.warnings if each not in caveats]
            return {"result": fields_of(result), "warnings": warnings}
        result._check()
        answer = {"result": result.to_dict(), "text": repr(result), "warnings": result.warnings}
        outputs.write(result)
        self._results[key := next(self._ids)] = result
        self._results.pop(key - _KEPT, None)
        return answer | {"id": key}

    def _kept(self, key: int, member: str, given: Any) -> Any:
        """What the result's `plot` or `to_frame` gives."""
        if key not in self._results:
            raise _Forgotten("The result is no longer kept. Run its command again.")
        if not (method := getattr(self._results[key], member, None)):
            raise InputError(f"This result has no {'plot' if member == 'plot' else 'table'}.")
        known = (*PLOT_OPTIONS, "path") if member == "plot" else ("over",)
        own = inspect.signature(method).parameters
        values.refuse_unknown(options := given or {}, [name for name in known if name in own])
        return method(**options)

    def _answer(self, request: Record) -> Json:
        if folder := request.get("folder"):
            os.chdir(folder)
        if "frame_of" in request:
            return _columns_of(self._kept(request["frame_of"], "to_frame", request.get("options")))
        if "plot_of" not in request:
            return self._run(request)
        figure = self._kept(request["plot_of"], "plot", request.get("options"))
        if not request.get("pixels"):
            return {}
        with replacing(request["pixels"]) as file:
            figure.savefig(file, format="rgba", dpi=figure.dpi)
        return {"width": int(figure.bbox.width), "height": int(figure.bbox.height)}


def _as_error(error: Exception) -> Json:
    kinds = {_Forgotten: "forgotten", UnsupportedError: "unsupported", NumericalError: "numerical"}
    if isinstance(error, InputError):
        kind = next((x for each, x in kinds.items() if isinstance(error, each)), "input")
        return {"error": printable(error), "kind": kind}
    traceback.print_exc()
    return {"error": f"{type(error).__name__}: {printable(error)}", "kind": "internal"}


def _read(lines: "queue.SimpleQueue[bytes]", is_done: threading.Event) -> None:
    """In a thread, so that a job ends with the input, even if the client was killed."""
    with open(os.dup(0), "rb") as source:
        for line in source:
            lines.put(line)
    lines.put(b"")
    if not is_done.wait(_GRACE):
        _thread.interrupt_main()
        time.sleep(_GRACE)
        os._exit(130)


def serve() -> int:
    """Gives the exit status."""
    # Whatever else is printed must not end up among the answers.
    out, sys.stdout = sys.stdout, sys.stderr
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    server, is_done = _Server(lines, out), threading.Event()
    threading.Thread(target=_read, args=(lines, is_done), daemon=True).start()
    try:
        server.send({"version": __version__})
        server.wait()
    except (_Closed, BrokenPipeError):
        is_done.set()
    return 0
