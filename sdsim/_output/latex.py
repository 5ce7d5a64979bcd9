"""A table as LaTeX, with the rules of booktabs. It compiles with pdfLaTeX too."""

import itertools
import unicodedata
from collections.abc import Iterator

from sdsim._output.document import Numeral, Row, Tabular, pieces_of

_ON_A_PAGE = 40  # rows
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΞΠΣΦΨΩ"
_SYMBOLS = {"×": "times", "±": "pm", "≤": "le", "≥": "ge", "∞": "infty", "≈": "approx", "≠": "ne"}


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if letter.isupper() else name


_ESCAPES = str.maketrans(
    {
        **{each: f"\\{each}" for each in "&%$#_{}"},
        **{each: f"{{{each}}}" for each in "[]*"},  # after \\, they would be its arguments
        **{x: f"$\\{name}$" for x, name in (_SYMBOLS | {x: _greek(x) for x in _GREEK}).items()},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
        **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
        **{'"': r'\texttt{"}', "`": r"\textasciigrave{}", "−": "$-$", "–": "--"},
    }
)


def _text(cell: object) -> str:
    if isinstance(cell, Numeral):
        return cell.translate(_ESCAPES).replace("-", "$-$", cell.startswith("-"))
    pieces = ((x.replace("--", "-\0-\0").translate(_ESCAPES), low) for x, low in pieces_of(cell))
    text = "".join(f"\\textsubscript{{{x}}}" if is_low else x for x, is_low in pieces)
    return text.replace("\0", "{}")  # which parts hyphens that would become a dash


def _line(row: Row) -> str:
    return " & ".join(map(_text, row)) + r" \\"


def _head(part: Tabular) -> Iterator[str]:
    yield r"\toprule"
    for spans in part.spans:
        ends = itertools.accumulate(each.width for each in spans)
        cells = (rf"\multicolumn{{{n}}}{{c}}{{{_text(x)}}}" if x else "" for x, n in spans)
        yield " & ".join(cells) + r" \\"
        ruled = ((end - x.width + 1, end) for x, end in zip(spans, ends, strict=True) if x.label)
        yield " ".join(rf"\cmidrule(lr){{{first}-{last}}}" for first, last in ruled)
    yield _line(part.header)
    yield r"\midrule"


def _lines(part: Tabular) -> Iterator[str]:
    sides = "".join("r" if part.is_figure(at) else "l" for at in range(len(part.header)))
    caption, body = rf"\caption{{{_text(part.caption)}}}", [*map(_line, part.rows), r"\bottomrule"]
    note = rf"\par\smallskip\noindent\parbox{{\linewidth}}{{\footnotesize {_text(part.note)}}}"
    if len(part.rows) > _ON_A_PAGE:
        yield r"% This needs \usepackage{booktabs} and \usepackage{longtable}."
        yield from (rf"\begin{{longtable}}{{{sides}}}", rf"{caption} \\")
        yield from (*_head(part), r"\endfirsthead", *_head(part), r"\endhead")
        yield from (*body, r"\end{longtable}", note)
    else:
        yield r"% This needs \usepackage{booktabs}."
        yield from (r"\begin{table}", r"\centering", caption, r"\medskip")
        yield from (rf"\begin{{tabular}}{{{sides}}}", *_head(part), *body, r"\end{tabular}")
        yield from (note, r"\end{table}")


def latex_of(part: Tabular) -> str:
    return "\n".join(_lines(part)) + "\n"
