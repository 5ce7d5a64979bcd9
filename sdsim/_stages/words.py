"""A two-stage scheme in whole sentences, for a protocol or a study report."""

from collections.abc import Mapping
from typing import Any

from sdsim._stages.scheme import SCHEMES

_SOURCES = {
    "maurer": "the combination test of Maurer, Jones and Chen",
    "fixed": "a group-sequential design with fixed sizes",
    **{name: f"scheme {name} of Potvin et al." for name in "BCD"},
    **{name: f"scheme {name} of Xu et al." for name in "EF"},
}
_PASS = "The study passes if stage 1 meets the criteria above."
_INTERIM = {
    None: _PASS,
    "first": f"{_PASS} If not, and its power at that level reaches the target, it stops and fails.",
    "second": f"{_PASS} If not, and its power at the level of stage 2 reaches the target, it is "
    "judged at that level and stops.",
    "nominal": "If the power of stage 1 at alpha 0.05 reaches the target, the study is judged at "
    "0.05 and stops. If not, it passes if stage 1 meets the criteria above.",
}
_POWERS = {"exact": "exact", "nct": "by the noncentral t", "shifted": "by the shifted t"}
SEVERAL_METRICS = (
    "If any metric fails at the interim, the study stops; otherwise stage 2 has the largest size "
    "that a metric asks for."
)


def _size(options: Mapping[str, Any]) -> list[str]:
    if not options["target"]:
        return [
            f"Otherwise {options['n2']} subjects are added."
            if options["n2"]
            else "Otherwise stage 2 follows."
        ]
    aim = (
        "the conditional target at the conditional error rates"
        if options["weights"]
        else "the target at its own level"
    )
    found = [
        f"Otherwise stage 2 is the smallest, with equal sequences, that reaches {aim}.",
        f"The target is {100 * options['target']:g}%, and each power is "
        f"{_POWERS[options['power_method']]}, "
        f"for the observed CV and a ratio of {options['planned_theta0']:g}.",
    ]
    limits = {
        "min_n2": "Stage 2 has at least {} subjects.",
        "max_n": "The study stops and fails if it would need more than {} subjects in all.",
        "cut_n": "The total is cut to {} subjects.",
    }
    return found + [
        sentence.format(options[key]) for key, sentence in limits.items() if options[key]
    ]


def scheme_in_words(options: Mapping[str, Any]) -> str:
    """From the keys of `Scheme.options`."""
    name, weights = options["scheme"], options["weights"]
    found = [
        f"The two stages follow {_SOURCES[name].rstrip('.')}.",
        _INTERIM[SCHEMES[name].power_at],
    ]
    for key, what in (
        ("futility_ci", "90% interval lies wholly"),
        ("futility_pe", "estimate lies"),
    ):
        if bound := options[key]:
            found.append(
                f"It stops for futility if the {what} outside {bound:.2%} to {1 / bound:.2%}."
            )
    found += _size(options)
    if not weights:
        return " ".join(
            [
                *found,
                "The stages are then pooled, with period within stage unless the test is Welch's, "
                f"and judged at alpha {options['alpha2']:g}.",
            ]
        )
    test = (
        "maximum of the inverse normal combinations"
        if len(weights) > 1
        else "inverse normal combination"
    )
    shares = " and ".join(f"{each:g}" for each in weights)
    return " ".join(found) + (
        f" The study then passes if, against each limit, the {test} of the stages' p values, with "
        f"the weight{'s' * (len(weights) > 1)} {shares} for stage 1, is significant at "
        f"{options['alpha2']:.5g}."
    )
