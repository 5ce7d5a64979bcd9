"""A real two-stage study as a whole: whether its file and its course fit the scheme."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sdsim._analysis.results import MetricResult
from sdsim._base import values
from sdsim._base.errors import InputError
from sdsim._base.metrics import is_primary
from sdsim._output.text import as_sentence
from sdsim._tables.dataset import Dataset
from sdsim._tables.doubts import Doubt, PossibleReading, spans
from sdsim._tables.labels import turn_of

_STOPS = {
    "futile": "the study should have stopped for futility after stage 1",
    "too-large": "the study should have stopped after stage 1, as its total would be too large",
}


def _refuse_repeats(dataset: Dataset, later: np.ndarray) -> None:
    """A cumulative file lists stage 1 again under stage 2, with the same numbers or with others."""
    records, numbers = dataset.records, dataset.measures.numbers
    columns = [x for name, x in numbers.items() if is_primary(name)] or list(numbers.values())
    rows = pd.DataFrame(dict(enumerate([records.treatment.codes, *columns])))
    hashes = pd.util.hash_pandas_object(rows, index=False).groupby(records.subject.codes).sum()
    first, second = (hashes[later[records.first] == each] for each in (False, True))
    if first.nunique() >= 4 and first.drop_duplicates().isin(second).mean() >= 0.8:
        again = later & hashes.isin(first).to_numpy()[records.subject.codes]
        remedy = f"Give skip_rows {spans(records.lines[again])}, or delete"
        raise InputError(
            "Stage 2 repeats the values of stage 1, which would count twice. "
            f"{'Delete' if dataset.table.parameters else remedy} the repeated rows."
        )


def check_stages(dataset: Dataset) -> None:
    stage = dataset.records.columns.get("stage")
    if stage is None:
        return
    listed = values.shown(", ".join(stage.labels))
    if len(stage.labels) > 2:
        raise InputError(
            f"The file has {len(stage.labels)} stages. The schemes have two; check stage_column."
        )
    turns = [turn_of(label) or 0 for label in stage.labels]
    if dataset.grouping.first_stage is None:
        raise InputError(
            f"The stages are called {listed}, which does not say which came first. Call them 1 "
            "and 2 or, if they are not stages, give stage_column none."
        )
    if len(turns) == 2:
        _refuse_repeats(dataset, stage.codes == np.argmax(turns))
    elif turns[0] > (turn_of("1") or 0):
        raise InputError(
            f"All rows are of stage {listed}, which cannot be analysed without stage 1. Include "
            "both stages or, to see this one as a study of its own, give stage_column none."
        )


def groups_as_stages(dataset: Dataset) -> list[Doubt]:
    """For a file that is judged by a scheme."""
    name = dataset.table.roles.get("group")
    if dataset.grouping.stages or len(dataset.grouping.names) < 2 or dataset.reading.stage_column:
        return []
    can_be = name and len(dataset.grouping.names) == 2 and not dataset.reading.group_column
    rivals = (
        [PossibleReading("the groups are the stages", {"stage_column": str(name)})]
        if can_be
        else []
    )
    taken = PossibleReading("all of it is stage 1", {"stage_column": "none"})
    return [Doubt("the file has groups but no stage column", taken, rivals)]


def departure(metrics: Sequence[MetricResult]) -> tuple[str | None, str | None]:
    """Where stage 2 is not what the scheme asked for: a clause for the headline, or a mere note."""
    staged = [m for m in metrics if m.primary and m.second_stage]
    blocks = [m.second_stage for m in staged if m.second_stage]
    decisions = {block["decision"] for block in blocks}
    if not blocks or "fail" in decisions:
        return None, None
    if stops := [words for decision, words in _STOPS.items() if decision in decisions]:
        return stops[0], None
    due = max(block["n2_due"] or 0 for block in blocks)
    if not due:
        return "the study should have stopped after stage 1, in which it passed", None
    # Those that have passed may lack values in stage 2.
    n2 = max((block["n2"] for block in blocks if block["n2_due"]), key=lambda x: abs(x - due))
    scheme = staged[0]._scheme
    if n2 == due or scheme is None or not (scheme.kind.adapts or scheme.n2):
        return None, None
    clause = f"stage 2 has {n2 or 'no'} evaluable subjects, whereas {due} were required"
    if scheme.kind.combines and n2:
        return None, (
            f"{as_sentence(clause)} That does not change the type I error of the combination "
            "test, if the sample size was fixed before stage 2."
        )
    is_near = n2 and abs(n2 - due) <= max(2, due / 5)
    return (None, as_sentence(clause)) if is_near else (clause, None)
