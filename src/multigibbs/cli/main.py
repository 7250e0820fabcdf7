"""The command line: its commands, how its words are read, and how errors are shown.

Help must be quick. So the commands' files import the analyses, and their libraries, only inside
the functions that use them.
"""

import shlex
import sys
import warnings
from typing import Annotated, Any

import typer
from typer import Option

import multigibbs
from multigibbs.cli import change, compile, demo, envelope, fit, inspect, mixing, study
from multigibbs.cli.command import Command
from multigibbs.cli.flags import is_number, spread_groups
from multigibbs.cli.typed import typed_as
from multigibbs.errors import MultigibbsWarning
from multigibbs.readers.questions import Cure, Question
from multigibbs.runtime.failures import explanation

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_LISTS = ("--ranges", "--intra-ranges", "--intervals", "--dates")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(multigibbs.__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    """Which species or cell types attract or repel each other, and at what distance."""


for _command in (
    demo.demo,
    inspect.inspect,
    fit.fit,
    mixing.mixing,
    study.study,
    change.change,
    envelope.envelope,
    compile.compile,
):
    app.command(cls=Command)(spread_groups(_command))


def spelled_out(words: list[str]) -> list[str]:
    """Repeat a list's flag before each of its numbers, and let --window take a file."""
    spelled: list[str] = []
    listing = ""
    for word in words:
        numbers = word.split(",")
        if listing and all(map(is_number, numbers)):
            spelled = spelled[:-1] if spelled[-1] == listing else spelled
            spelled += [f"{listing}={number}" for number in numbers]
            continue
        if spelled[-1:] == ["--window"] and not is_number(word):
            spelled[-1] = "--window-file"
        listing = word if word in _LISTS else ""
        spelled.append(word)
    return spelled


def corrected(words: list[str], cure: Cure) -> str:
    """Return the command line with a cure's flags, in place of any earlier values of them."""
    replaced = {cure.flag(name) for name in cure.settings} - {"--where"}
    end = words.index("--") if "--" in words else len(words)
    kept = [
        word
        for before, word in zip(["", *words], words[:end], strict=False)
        if before not in replaced and word.partition("=")[0] not in replaced
    ]
    return shlex.join(["multigibbs", *kept, *cure.words(), *words[end:]])


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, reporting the package's errors and warnings without tracebacks."""
    words = sys.argv[1:] if arguments is None else arguments
    ordinary = warnings.showwarning

    def show(message: Any, category: Any, *rest: Any, **more: Any) -> None:
        if issubclass(category, MultigibbsWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            ordinary(message, category, *rest, **more)

    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no error
    with warnings.catch_warnings(), typed_as(words):
        warnings.simplefilter("always", MultigibbsWarning)
        warnings.showwarning = show
        try:
            app(spelled_out(words), prog_name="multigibbs")
        except Exception as error:
            message = explanation(error)
            if message is None:
                raise
            print(f"Error: {message}", file=sys.stderr)
            if isinstance(error, Question) and not error.cure.is_open:
                print(f"\n    {corrected(words, error.cure)}", file=sys.stderr)
            sys.exit(1)
