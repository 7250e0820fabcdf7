"""Which rows are alive, from whichever column says so."""

from collections.abc import Callable

import numpy as np

from multigibbs.errors import InputError, announce, some_of
from multigibbs.readers.points.filters import Sieve
from multigibbs.readers.points.layout.rows import Rows
from multigibbs.readers.questions import Cure, ask
from multigibbs.readers.tables import columns
from multigibbs.readers.tables.name_words import suggests, vocabulary, words
from multigibbs.readers.tables.table import Table
from multigibbs.readers.tables.values import Coded, coded, is_numeral

_ALIVE_WORDS = vocabulary(
    "alive live living vivant vivante vif vivo viva lebend lebendig levend levande levende elävä",
    "żywe żywy živý живое живой живая 生存 生 生立木 存活 活 活立木 생존 생육",
)
_DEAD_WORDS = vocabulary(
    "dead died snag mort morte muerto muerta morto morta tot abgestorben dood död død kuollut",
    "martwe martwy mrtvý мёртвое мёртвый сухостой 枯死 死 死亡 枯立木 고사",
)
# These mean something only in a column that is known to be of status.
_ALIVE_CODES = {"a", "l", "li", "ab", "ad", "ar", "as", "au", "healthy", "recruit", "survivor"}
_GONE_CODES = {"d", "p", "g", "m", "ds", "dc", "dn", "dt", "pd", "no longer qualifies"}
_GONE_WORDS = vocabulary("prior gone missing lost removed downed stump harvested felled cut")
# Of those, what tells of no death, or of none that a neighbour could have caused.
_UNSEEN = vocabulary("p m prior missing lost removed harvested felled cut") | {
    "no longer qualifies"
}
_YES, _NO = {"true", "t", "yes", "y"}, {"false", "f", "no", "n"}

STATUS_NAMES = vocabulary(
    "status dfstatus stat state condition cond vital vitality vigor vigour health fate mortality",
    "survival état estado zustand vitalität statut ld",
)
_ALIVE_NAMES = _ALIVE_WORDS | vocabulary("isalive survived survivor survival surv vital")
_DEAD_NAMES = _DEAD_WORDS | vocabulary("isdead death mortality")
_OF_LIFE = vocabulary("status vitality fate")
_TWO_LETTERS = ({"a", "d"}, {"l", "d"})
_TWO_CODES = ({"0", "1"}, {"1", "2"}, {"true", "false"})
_FILLERS = vocabulary("code is tree stem plant cell flag status in at standing")


def _by_words(label: str) -> bool | None:
    """Return whether a value says alive, or None. In "Live, dead top" the first word decides."""
    said = words(label)
    if said == ("broken", "below"):  # ForestGEO: the stem broke below 1.3 m, and lives on
        return True
    for place, word in enumerate(said):
        if word in _ALIVE_WORDS or word in _DEAD_WORDS:
            negated = said[place - 1 : place] in (("not",), ("non",), ("nicht",))
            return (word in _ALIVE_WORDS) != negated
    return None


def _sense_of_yes(name: str) -> bool | None:
    """Return whether "yes" means alive in a column of this name, such as ``CodeAlive``."""
    said = [word for word in words(name) if word not in _FILLERS and not word.isdigit()]
    if len(said) == 1 and (said[0] in _ALIVE_NAMES or said[0] in _DEAD_NAMES):
        return said[0] in _ALIVE_NAMES
    return None


def _meaning(label: str, name: str) -> bool | None:
    """Return whether a value in a column of status says alive, or None if it is not known."""
    code = label.lower()
    yes = _sense_of_yes(name)
    if code in _YES | _NO or (yes is not None and code in ("0", "1")):
        return (code in _YES or code == "1") == (yes is not False)
    if (said := _by_words(label)) is not None:
        return said
    if code in _ALIVE_CODES:
        return True
    return False if code in _GONE_CODES or _GONE_WORDS & {*words(label)[:1]} else None


def _says_status(name: str, values: Coded) -> bool:
    """Words decide in any column. Letters and yes or no need the column's name to agree."""
    counts = dict(zip(values.names, values.counts(), strict=True))
    present = values.present()
    said = {label: _by_words(label) for label in present}
    covered = sum(counts[label] for label in present if said[label] is not None)
    if {True, False} <= set(said.values()) and 2 * covered >= len(values.codes):
        return True
    if _only_marks_the_dead(name, values):
        return bool(values.missing()[values.codes].any())
    if _sense_of_yes(name) is not None and {_meaning(n, name) for n in present} == {True, False}:
        return True
    if not suggests(name, STATUS_NAMES | _ALIVE_NAMES | _DEAD_NAMES):
        return False
    codes = {label.lower() for label in present}
    in_letters = codes & {"a", "l", "li"} and codes & {"d", "ds", "pd"} and not codes & {"b", "c"}
    dead_among_others = False in said.values() and len(present) > 1
    return bool(in_letters) or (dead_among_others and suggests(name, STATUS_NAMES))


def may_tell_of_life(name: str, values: Coded) -> bool:
    """Tell whether a column's name or its values are those of a status."""
    is_named = suggests(name, STATUS_NAMES | _ALIVE_NAMES | _DEAD_NAMES)
    letters = {label.lower() for label in values.present()}
    return is_named or letters in _TWO_LETTERS or _says_status(name, values)


def find_status(
    rows: Rows,
    taken: set[str],
    chosen: list[str],
    is_fact: Callable[[str], bool],
    kept: set[str],
    notes: list[str],
) -> str | None:
    """Guess the column that says which rows are alive. Rows ``chosen`` by one need no other."""
    table = rows.table
    free = [name for name in table.frame if name not in taken and name not in table.spoken_for]
    others = [name for name in rows.glance.few_valued if name in free]
    telling = [name for name in others if _says_status(name, _values(rows, name))]
    hinted = [name for name in columns.candidates(free, "status") + telling if name not in chosen]
    spared = _spared(rows, hinted, is_fact, kept)
    named = columns.find_column(table, "status", None, besides={*taken, *spared})
    if named and _has_a_known_value(named, rows.glance.coded(named)):
        return named
    for name in chosen:
        if name == named or _says_status(name, coded(table.frame[name])):
            return name
    if found := [name for name in telling if name not in spared]:
        return _one_of(rows, found, notes)
    if not named:
        _warn_of_spared(rows, spared, notes)
        _warn_of_possible_dead(rows, [n for n in others if n not in spared], is_fact, notes)
    return named


def _spared(
    rows: Rows, names: list[str], is_fact: Callable[[str], bool], kept: set[str]
) -> dict[str, str]:
    """Return the columns by which no guess may drop rows, with any reason worth giving."""
    reasons = {}
    of_cells = rows.table.holds_cells
    for name in names:
        if _alive_rows(name, rows.coded(name)).all():
            continue
        if is_fact(name):
            reasons[name] = "" if of_cells else "it has one value in each sample"
        elif name in kept:
            reasons[name] = "the column has another use"
        elif of_cells:
            reasons[name] = "these are cells"
    return reasons


def _one_of(rows: Rows, found: list[str], notes: list[str]) -> str:
    file = rows.table.name
    if len({_alive_rows(name, rows.coded(name)).tobytes() for name in found}) > 1:
        raise ask(
            f"In {file}, {some_of(map(repr, found))} each say which rows are alive, and they "
            "differ.",
            Cure("Choose, for instance", {"status": found[-1]}),
        )
    announce(
        f"Column {found[0]!r} of {file} says which rows are alive. To keep them all, give "
        "status='' (--status '').",
        notes,
    )
    return found[0]


def _warn_of_spared(rows: Rows, reasons: dict[str, str], notes: list[str]) -> None:
    for name, reason in reasons.items():
        values = rows.coded(name)
        dead = [label for label in values.present() if _meaning(label, name) is False]
        if reason and dead:
            announce(
                f"Column {name!r} has {some_of(map(repr, dead), 3)} in "
                f"{values.rows_with(dead).sum():,} rows. They are kept, since {reason}. "
                f"{Cure('If they are dead, drop them', {'status': name})}",
                notes,
            )


def _values(rows: Rows, name: str) -> Coded:
    """Look at every row where a few dead could hide from a sample."""
    some = rows.glance.coded(name)
    hinted = suggests(name, STATUS_NAMES | _ALIVE_NAMES | _DEAD_NAMES)
    return rows.coded(name) if hinted or any(map(_by_words, some.present())) else some


def _has_a_known_value(name: str, values: Coded) -> bool:
    return any(_meaning(label, name) is not None for label in values.present())


def _alive_rows(name: str, values: Coded) -> np.ndarray:
    alive = np.array([_meaning(label, name) is True for label in values.names])
    return (alive | (values.missing() & _only_marks_the_dead(name, values)))[values.codes]


def _only_marks_the_dead(name: str, values: Coded) -> bool:
    """A column such as ``dead`` or ``condition`` may mark the dead and leave the rest empty."""
    if _sense_of_yes(name) is False:
        return {_meaning(label, name) for label in values.present()} == {False}
    return suggests(name, STATUS_NAMES) and set(map(_by_words, values.present())) == {False}


def _warn_of_possible_dead(
    rows: Rows, names: list[str], is_fact: Callable[[str], bool], notes: list[str]
) -> None:
    """A and D may be any two classes, and "dead" among remarks may be only a branch."""
    for name in names:
        present = rows.glance.coded(name).present()
        dead = [label for label in present if _by_words(label) is False]
        if {label.lower() for label in present} in _TWO_LETTERS:
            dead = [label for label in present if label.lower() == "d"]
            cure = str(Cure("If they are, drop them", {"status": name}))
        elif suggests(name, _OF_LIFE) and {label.lower() for label in present} in _TWO_CODES:
            *dead, living = sorted(
                present, key=lambda label: rows.coded(name).rows_with([label]).sum()
            )
            cure = str(Cure("If they are, keep the others", {"where": {name: living}}))
        else:
            cure = "If they are, remove them, or add a column of status."
        count = rows.coded(name).rows_with(dead).sum() if dead else 0
        if 0 < count < len(rows) and not is_fact(name):
            announce(
                f"Column {name!r} has {some_of(map(repr, dead), 3)} in {count:,} rows, which may "
                f"be dead. They are kept. {cure}",
                notes,
            )


def keep_living(table: Table, column: str, sieve: Sieve) -> None:
    """Keep the living, and refuse a status that is not known."""
    values = coded(table.frame[column])
    in_use = Coded(values.codes[sieve.kept], values.names).present()
    meanings = {label: _meaning(label, column) for label in in_use}
    if strange := [label for label, alive in meanings.items() if alive is None]:
        table.check_guess(strange, [])
        line = table.frame.index[sieve.kept & values.rows_with(strange)][0]
        raise ask(
            f"Column {column!r} of {table.name} has values that are not known as alive or dead: "
            f"{some_of(strange)} (first on line {line}).",
            _cure_for_unknown(column, values, meanings),
        )
    alive = _alive_rows(column, values)
    sieve.drop(values.missing()[values.codes] & ~alive, "without a status")
    sieve.drop(~alive, "not alive")


def living_and_dead(table: Table, column: str, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark the living rows and the dead. The rest were not found, not yet there, or felled."""
    values = coded(table.frame[column])
    in_use = Coded(values.codes[kept], values.names).present()
    if strange := [label for label in in_use if _meaning(label, column) is None]:
        table.check_guess(strange, [])
        raise InputError(
            f"Column {column!r} of {table.name} has values that are not known as alive or dead: "
            f"{some_of(strange)}. Write them as alive, dead or missing; or if they are 1 and 0, "
            "name the column 'alive' or 'dead'."
        )
    gone = [label for label in in_use if _meaning(label, column) is False]
    dead = [label for label in gone if not _UNSEEN & {label.lower(), *words(label)[:1]}]
    return _alive_rows(column, values), values.rows_with(dead)


def _cure_for_unknown(column: str, values: Coded, meanings: dict[str, bool | None]) -> Cure:
    """Propose all but the dead, or the commonest number, or else to ignore the column."""
    living = [label for label, alive in meanings.items() if alive is not False]
    if all(map(is_numeral, meanings)):
        living = [max(living, key=lambda label: values.rows_with([label]).sum())]
    if len(living) < len(meanings) and len(living) <= 12:
        further = "Or ignore the column with status='' (--status '')."
        return Cure("Name the living, for instance", {"where": {column: living}}, further=further)
    further = f"Or name the living with where= (--where '{column}=VALUE')."
    return Cure("Ignore the column", {"status": ""}, further=further)
