"""Text that reads differently on the screen and in a report.

The user at the screen needs to know which option to give. The reader of a report cannot run sdsim,
so a report states the same facts without that advice.
"""

from typing import Self

from sdsim._base.types import T


class Message(str):
    """A string for the screen and for JSON, which also carries its wording for a report.

    Join it to other text with `+`, because an f-string keeps only the wording for the screen.
    """

    in_report: str

    def __new__(cls, on_screen: str, in_report: str = "") -> Self:
        found = super().__new__(cls, on_screen)
        found.in_report = in_report
        return found

    def __add__(self, other: str) -> "Message":
        return Message(f"{self}{other}", f"{self.in_report}{for_a_report(other)}")

    def __radd__(self, other: str) -> "Message":
        return Message(f"{other}{self}", f"{other}{self.in_report}")


def for_a_report(text: T) -> T | str:
    return text.in_report if isinstance(text, Message) else text


def advised(statement: str, remedy: str) -> Message:
    """A statement, followed on the screen by what the user can do about it."""
    return Message(f"{statement} {remedy}".rstrip(), for_a_report(statement))


def advice(remedy: str) -> Message:
    """Advice that a report leaves out altogether."""
    return Message(remedy)


def cause_and_remedy(refusal: str) -> Message:
    """A refusal states its cause in its first sentence, and the remedy in the others."""
    cause, _, remedy = refusal.partition(". ")
    return advised(f"{cause.removesuffix('.')}.", remedy)
