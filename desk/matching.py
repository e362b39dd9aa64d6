"""What typed words may stand for in a `search_text`, and how close a text comes to them. No Django.

Words are as `meterbook.searchable.words_of` gives them. They have no punctuation, so nothing here needs escaping.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from accounts.abbreviations import other_forms

_PUNCTUATION_IN_WORDS = {"and", "apartment", "apt", "unit", "suite", "ste", "number"}
"""A record may have "&" or "#" for one of these, which leaves nothing in its `search_text`."""


class Pattern(NamedTuple):
    regex: str
    """PostgreSQL and Python read it alike."""
    trigrams: str
    """A tsquery that is true of every text that the regex matches. Empty if there are too few letters for one."""


class Closeness(NamedTuple):
    """The smallest is the closest."""

    misspelt: int
    """How many words had a letter changed."""
    grade: int
    reworded: bool
    """Whether some word is not there as it was typed."""


EXACT, PARTIAL = Closeness(0, 0, False), Closeness(0, 4, False)


@dataclass(frozen=True)
class Search:
    words: Sequence[str]
    grades: Sequence[Sequence[Pattern]]
    """From the strictest to the loosest. A text meets a grade if it holds all of its patterns."""
    loosest_first: Sequence[Sequence[Pattern]]
    """The grades that are worth a query of their own."""
    spelt_right: Sequence[Pattern]

    @property
    def rarest(self) -> Pattern:
        """A guess at the loosest grade's most telling pattern: the longest word that is no "Street" or "Road"."""
        by_word = zip(_needed(self.words), self.grades[-1], strict=True)
        return max(by_word, key=lambda pair: (not other_forms(pair[0]), len(pair[0])))[1]

    def closeness(self, text: str) -> Closeness:
        met = (at for at, grade in enumerate(self.grades) if all(re.search(each.regex, text) for each in grade))
        return Closeness(
            misspelt=sum(not re.search(each.regex, text) for each in self.spelt_right),
            grade=next(met, len(self.grades)),
            reworded=not all(word in text for word in self.words),
        )


def well_spelt(words: Sequence[str]) -> Search:
    """The whole text, then its beginning, then whole words, their beginnings, and any part of them.

    "12 oak rd" meets the third grade in "12 Oak Road", and only the last in "312 Oakford Lane".
    """
    exact, begun = ([_literal(form.format("".join(words)))] for form in (" {} ", " {}"))
    whole, beginnings, parts = (_each_word(words, form) for form in (" {} ", " {}", "{}"))
    return Search(words, (exact, begun, whole, beginnings, parts), (parts, beginnings, whole, exact), parts)


def misspelt(words: Sequence[str]) -> Search:
    """As the grades of whole words and of parts, but any word may also be one slip away from a whole one."""
    whole, parts = (_each_word(words, form, _one_slip_from) for form in (" {} ", "{}"))
    return Search(words, (whole, parts), (parts, whole), _each_word(words, "{}"))


def may_be_misspelt(word: str) -> bool:
    """Never a number, since one digit away is another customer's."""
    return word.isalpha() and 3 <= len(word) <= 20


def any_of(patterns: Iterable[Pattern]) -> Pattern:
    regexes, queries = zip(*patterns, strict=True)
    return Pattern("|".join(regexes), _either(queries))


def _each_word(words: Sequence[str], form: str, more: Callable[[str], list[Pattern]] = lambda _: []) -> list[Pattern]:
    """Alone, "west" or "lane" is more likely a name, so only one of several words stands for its other forms."""
    patterns = []
    for word in _needed(words):
        others = other_forms(word) if len(words) > 1 else []
        patterns.append(any_of([_literal(form.format(word)), *(_literal(f" {each} ") for each in others), *more(word)]))
    return patterns


def _needed(words: Sequence[str]) -> list[str]:
    """The first and last words always count: "john and" is on its way to John Anderson."""
    return [word for at, word in enumerate(words) if word not in _PUNCTUATION_IN_WORDS or at in (0, len(words) - 1)]


def _literal(text: str) -> Pattern:
    return Pattern(text, " & ".join(_trigrams(text)))


def _one_slip_from(word: str) -> list[Pattern]:
    """Whole words with a letter wrong, missing, extra or swapped. The record may break one up, as in O'Brien.

    At the "y" of "smyth" that is sm?th, smth, sm?yth and smtyh, where ? is any letter.
    """
    if not may_be_misspelt(word):
        return []
    swaps = [f"{word[:at]}{word[at + 1]}{word[at]}{word[at + 2 :]}" for at in range(len(word) - 1)]
    regexes = [
        *(rf" {_spaced(word[:at])}(?:\S?|\S ?{letter}){_ending(word[at + 1 :])}" for at, letter in enumerate(word)),
        *(f" {swapped[0]}{_ending(swapped[1:])}" for swapped in swaps),
        rf" {_spaced(word[:-1])}{word[-1]}\S ",
    ]
    # A slip spoils two letters at most, and the index is asked for the rest. A short word has too little left for that.
    spoilt, whole = (2, []) if len(word) > 4 else (1, swaps)
    ways = {_around(f" {word[:at]}", f"{word[at + spoilt :]} ") for at in range(len(word) - spoilt + 1)}
    ways |= {_around(f" {each} ") for each in whole}
    loosest = [way for way in ways if not any(other < way for other in ways)]  # the rest would find nothing more
    return [Pattern("|".join(regexes), _either(sorted(" & ".join(sorted(way)) for way in loosest)))]


def _spaced(letters: str) -> str:
    return "".join(f"{letter} ?" for letter in letters)


def _ending(letters: str) -> str:
    """A space may come before any letter but the last."""
    return "".join(f" ?{letter}" for letter in letters[:-1]) + f"{letters[-1:]} "


def _around(*pieces: str) -> frozenset[str]:
    """The trigrams of a word's pieces. Its letters are somewhere run together, but its first may stand alone."""
    telling = [piece for piece in pieces if len(piece) > 2] or pieces
    grams = [gram for piece in telling for gram in _trigrams(piece)]
    return frozenset(f"({gram} | '{gram[1:3]} ')" if re.fullmatch(r"' \S\S'", gram) else gram for gram in grams)


def _trigrams(text: str) -> list[str]:
    """Every other one: "icehouse" has ice, eho, ous and use. Two letters begin a trigram; one says little."""
    if len(text) < 3:
        return [f"'{text}':*"] if len(text) == 2 else []
    return [f"'{text[at : at + 3]}'" for at in (*range(0, len(text) - 3, 2), len(text) - 3)]


def _either(queries: Sequence[str]) -> str:
    return f"({' | '.join(queries)})" if all(queries) else ""
