"""Errors that a setting would settle, which advise only what applies to the file at fault."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from multigibbs.errors import InputError


@dataclass(frozen=True)
class Cure:
    """Settings to give, None where no value can be proposed, and what to do without them."""

    advice: str
    settings: Mapping[str, Any]
    otherwise: str = ""  # for a file that the settings do not reach
    further: str = ""
    renamed: Mapping[str, str] | None = None  # flags that differ from their arguments' names

    @property
    def is_open(self) -> bool:
        """Whether the user must supply a value, so that no command can be offered."""
        return None in self.settings.values()

    def flag(self, name: str) -> str:
        """Return an argument's flag."""
        return (self.renamed or {}).get(name, f"--{name.replace('_', '-')}")

    def words(self) -> list[str]:
        """Return the settings as words of a command line."""
        words: list[str] = []
        for name, value in self.settings.items():
            if isinstance(value, Mapping):
                value = [f"{key}={one}" for key, each in value.items() for one in _listed(each)]
            for one in _listed(value):
                words += [self.flag(name)] if one is None else [self.flag(name), str(one)]
        return words

    def __str__(self) -> str:
        given = (f"{n}={'' if v is None else repr(v)}" for n, v in self.settings.items())
        flags = ", ".join(self.words()) if self.is_open else shlex.join(self.words())
        spelled = f"{', '.join(given)} ({flags})"
        return f"{self.advice} with {spelled}. {self.further}".strip()


class Question(InputError):
    """Input that can be read once the user has chosen. Make one with `ask`."""

    problem: str
    cure: Cure


def ask(problem: str, cure: Cure) -> Question:
    """Return the error that states a problem and its cure."""
    question = Question(f"{problem} {cure}")
    question.problem = problem
    question.cure = cure
    return question


@contextmanager
def advising_only(**flags: str) -> Iterator[None]:
    """Reword the errors about a file that only these arguments, with these flags, reach."""
    try:
        yield
    except Question as question:
        if question.cure.settings.keys() <= flags.keys():
            raise ask(question.problem, replace(question.cure, renamed=flags)) from None
        raise InputError(f"{question.problem} {question.cure.otherwise}".strip()) from None


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
