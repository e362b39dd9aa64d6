"""What a reader asks when a file could mean two things."""

from dataclasses import dataclass, field

from meterbook.tables import TableError

CHOICES: dict[str, dict[str, str]] = {
    "unit": {
        "kwh": "kWh used in each interval",
        "wh": "Wh used in each interval",
        "kw": "Average kW over each interval",
        "w": "Average watts over each interval",
        "register": "Readings of a register that counts up",
    },
    "stamp": {"start": "The start of its interval", "end": "The end of its interval"},
    "direction": {
        "delivered": "Delivered to the customer",
        "received": "Received from the customer",
        "net": "Net: delivered less received",
    },
    "register": {"delivered": "kWh delivered", "received": "kWh received", "demand": "Peak demand, in kW"},
    "negative": {"export": "Energy received from the customer", "error": "Mistakes, to be set aside"},
    "generation": {"received": "Sent to the grid", "produced": "All that was produced, which is not billed"},
    "multiplier": {"applied": "Yes: the values are as they should be billed", "apply": "No: multiply the values by it"},
    "dates": {"month_first": "Month first: 03/04 is March 4", "day_first": "Day first: 03/04 is April 3"},
    "decimal": {"point": "A point: 1,234 is over a thousand", "comma": "A comma: 1,234 is a little over one"},
}
"""The questions with fixed choices. `sections`, `time_column` and `value_column` take theirs from the file."""


def check_answer(text: str) -> tuple[str, str]:
    """A question and its answer, from "unit=kwh"."""
    question, _, answer = (part.strip().lower() for part in text.partition("="))
    known = [*CHOICES, "sections", "time_column", "value_column"]
    if question not in known or not answer:
        raise TableError(
            f"'{text}' is no answer. Write QUESTION=CHOICE, where the question is one of: {', '.join(known)}."
        )
    if answer not in CHOICES.get(question, [answer]):
        raise TableError(f"The answer to '{question}' is one of: {', '.join(CHOICES[question])}.")
    return question, answer


@dataclass(frozen=True)
class Question:
    key: str
    text: str
    choices: dict[str, str] = field(default_factory=dict)
    signature: str = ""
    """Stands for the file's header, so that a saved layout can answer for the next file like it."""


class Unclear(TableError):
    """The file cannot be read until a question is answered."""

    def __init__(self, question: Question, *, file: str, row: int | None = None) -> None:
        options = " or ".join(f"--answer {question.key}={choice}" for choice in question.choices)
        super().__init__(f"{question.text} Upload it in the admin to answer, or add {options}.", file=file, row=row)
        self.question = question
