"""A command that passes over no flag in silence: neither a repeated one, nor one with no effect."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from multigibbs.cli.flags import Maps, is_number
from multigibbs.errors import InputError, announce


class Command(TyperCommand):
    """Checks the flags that were typed against each other."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as usual, then look at which flags were given."""
        typed = list(self._typed(args))
        rest = super().parse_args(ctx, args)
        _refuse_repeats(typed)
        flags = {parameter.name: flag for parameter, flag, _ in typed}
        for name, reason in _idle(ctx.params):
            if name in flags:
                announce(f"{flags[name]} has no effect, since {reason}. Leave it out.")
        return rest

    def _typed(self, args: list[str]) -> Iterator[tuple[Any, str, list[str]]]:
        """Yield each flag's parameter, its spelling and its values."""
        known = {flag: each for each in self.params for flag in (*each.opts, *each.secondary_opts)}
        words = list(args)
        while words and words[0] != "--":
            flag, equals, attached = words.pop(0).partition("=")
            if flag.startswith("--") and (parameter := known.get(flag)):
                if getattr(parameter, "is_flag", False):
                    yield parameter, flag, [flag]
                    continue
                words = [attached, *words] if equals else words
                yield parameter, flag, words[: parameter.nargs]
                words = words[parameter.nargs :]


def _refuse_repeats(typed: list[tuple[Any, str, list[str]]]) -> None:
    first: dict[str, list[str]] = {}
    for parameter, flag, values in typed:
        earlier = first.setdefault(parameter.name, values)
        if not parameter.multiple and earlier != values:
            both = " and ".join(repr(" ".join(each)) for each in (earlier, values))
            raise InputError(f"{flag} is given twice, as {both}, and only one can count. Give one.")


def _idle(given: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the arguments that the others leave without a use, and why."""
    if given.get("min_dbh") is None or is_number(given["min_dbh"]):
        yield "min_dbh_column", "--min-dbh names no table"
    if given.get("min_count", 0) <= 1:
        yield "pool_rare", "without --min-count no type is rare"
    if not given.get("covariates"):
        for each in fields(Maps):
            yield each.name, "--covariates gives no map"
    if "null" in given:
        yield from _idle_in_tests(given["null"])
    if "select" in given:
        yield from _idle_in_a_fit(given["select"], given["penalty_fraction"])


def _idle_in_tests(name: str) -> Iterator[tuple[str, str]]:
    from multigibbs.envelope.nulls import NULLS

    null = NULLS.get(name)
    if null is not None and not (null.estimates_intensity or null.moves_locally):
        yield "bandwidth", f"the {null.name} null has none"


def _idle_in_a_fit(select: str, fraction: float | None) -> Iterator[tuple[str, str]]:
    from multigibbs.gibbs.selection.registry import DEFAULT_RULE, RULES, rule_for

    if select not in RULES:
        return
    rule = rule_for(select, fraction)
    if fraction is not None:
        yield "select", "--penalty-fraction chooses the pairs"
    if rule.name != DEFAULT_RULE:
        yield "fdr", "only the default rule aims at a false discovery rate"
    if not rule.uses_folds:
        yield "folds", "this rule does not cross-validate"
    if not rule.on_a_path or fraction is not None:
        yield "full_path", "this rule follows no path of penalties"
