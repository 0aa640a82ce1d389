"""A reader's refusal as a question on the page, with buttons and fields in place of options."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gravibox.common.errors import Question
from gravibox.common.wording import words_of
from gravibox.web.words import PARTS, keys_in_words, plain

Fields = dict[str, str]
# From an option and its value to the name and value of the form's field that does the same.
Translator = Callable[[str, str], tuple[str, str]]


@dataclass
class Asked:
    text: str
    answers: list[tuple[str, Fields]] = field(default_factory=list)  # a caption, and its fields
    fields: list[str] = field(default_factory=list)  # those in which to type an answer


@dataclass(frozen=True)
class Form:
    """A page's fields, as far as they stand for options."""

    labels: Mapping[str, str]  # by field
    translate: Translator
    lists: Mapping[str, str]  # the fields that hold several values -> what separates them

    def question(self, refusal: Exception, given: Fields, file_name: str) -> Asked:
        cause = refusal.cause if isinstance(refusal, Question) else str(refusal)
        asked = Asked(self.in_words(cause.removeprefix(f"{file_name}: ")))
        answers = refusal.answers if isinstance(refusal, Question) else {}
        named = [found[1] for found in PARTS.finditer(cause) if found[1]]
        for options, when in {**dict.fromkeys(named, ""), **answers}.items():
            if when:
                asked.answers.append((self.in_words(when), self._with(given, options)))
            else:
                asked.fields += self._with({}, options)
        return asked

    def in_words(self, text: str) -> str:
        """Replace each option with its field's label, and each key with its name."""

        def word(found: re.Match[str]) -> str:
            if found[1] and (label := self.labels.get(self.translate(found[1], "")[0])):
                return f"“{label}”"
            return found[0]

        return plain(keys_in_words(PARTS.sub(word, text)))

    def _with(self, given: Fields, options: str) -> Fields:
        merged, words = dict(given), words_of(options)
        while words:
            option = words.pop(0)
            is_flag = option in ("--cumulative", "--not-cumulative", "--accept-far")
            name, value = self.translate(option, words.pop(0) if words and not is_flag else "")
            is_more = name in self.lists and name in merged
            merged[name] = merged[name] + self.lists[name] + value if is_more else value
        return merged
