"""A pass must survive every other way in which its file can be read."""

from collections.abc import Iterator, Mapping

from sdsim._analysis.request import Judged, judged
from sdsim._base.errors import InputError, skipping_refusals
from sdsim._base.types import Data, Json, Record
from sdsim._commands.repeat import Call
from sdsim._tables.doubts import Doubt, PossibleReading, distinct
from sdsim._tables.options import added


def _overlap(name: str, other: str) -> bool:
    """Whether two studies share rows: one is the other, a part of it, or the whole file."""
    mine, theirs = (set(each.split(" / ")) - {""} for each in (name, other))
    return mine <= theirs or theirs <= mine


def _loses_a_pass(studies: Mapping[str, Judged], rival: Mapping[str, Judged]) -> bool:
    """A rival study that does not pass is explained only by one of ours that does not either."""
    for other, study in rival.items():
        ours = [each.passed for name, each in studies.items() if _overlap(name, other)]
        has_verdict = any(m.primary for m in study.results)
        if has_verdict and not study.passed and ours and all(ours):
            return True
    return False


def _together(doubts: list[Doubt]) -> Iterator[tuple[Doubt, PossibleReading]]:
    """Each rival alone may leave the pass, and all of them together not."""
    doubts = [doubt for doubt in doubts if doubt.rivals]
    if len(doubts) > 1:
        taken: Json = {}
        rival: Json = {}
        for doubt in doubts:
            taken, rival = added(taken, doubt.taken.options), added(rival, doubt.rivals[0].options)
        taken, rival = (
            {name: x if isinstance(x, str) else tuple(x) for name, x in each.items()}
            for each in (taken, rival)
        )
        whole = Doubt(
            "; ".join(each.what for each in doubts),
            PossibleReading("none of these points matters", taken),
        )
        yield whole, PossibleReading("all of them matter", rival)


def refuse_doubtful_pass(
    data: Data, given: Record, studies: Mapping[str, Judged], call: Call
) -> None:
    def command(way: PossibleReading) -> Call:
        return call._replace(arguments=added(call.arguments, way.options))

    doubts = distinct(doubt for each in studies.values() if each.passed for doubt in each.doubts)
    ways = [(doubt, way) for doubt in doubts for way in (*doubt.rivals, *doubt.variants)]
    verdict_only = {name: x for name, x in given.items() if name not in ("fake_groups", "seed")}
    tried = []
    for doubt, way in (*ways, *_together(doubts)):
        if way.options in tried:
            continue
        tried.append(way.options)
        rival = {}
        with skipping_refusals():  # a reading that cannot be worked out stays a doubt
            rival = judged(data, added(verdict_only, way.options))
        if _loses_a_pass(studies, rival):
            others = [each for each in doubt.rivals if each is not way]
            raise InputError(
                f"The verdict depends on how the file is read: {doubt.what}. The study passes if "
                f"{doubt.taken.when}: `{command(doubt.taken)}`. It does not pass if {way.when}: "
                f"`{command(way)}`. "
                + "".join(f"Or perhaps {each.when}: `{command(each)}`. " for each in others)
                + "Run the one that is right."
            )
