"""What the labels say: which rows are controls, and which the user has selected."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from foragesim.fitting.header import Header, any_number
from foragesim.fitting.names import WHICH_PREDATOR, bare
from foragesim.scenarios.errors import InputError
from foragesim.tables.sheets import Cell, Row, folded, listed

_MOST_LABELS = 60  # columns
_CONTROL = (
    r"(?:.*[\W_])?(?:controls?|ctrl|ctl|blank|(?:no|without)[\W_]?pred(?:ators?)?"
    r"|pred(?:ator)?[\W_]?(?:free|absent)|prey[\W_](?:only|alone))(?:[\W_\d].*)?"
)
_ABSENT = "none|no?|n/?a|absent|without|false|0"  # in a column that says which predator
_PRESENT = "y(?:es)?|true|1"  # in a column named `control`
# Controls of another treatment, such as a pesticide, have predators and lose as many as the rest.
_MOST_LOST, _MOST_BESIDE_TRIALS, _FEW_LOST = 0.3, 0.6, 0.1


def labels_of(header: Header, rows: Sequence[Row], wanted: Sequence[int]) -> pd.DataFrame:
    """The cells as text, by row number, with one spelling for each number."""
    places = [*wanted, *range(min(len(header.names), _MOST_LABELS))]
    first = {header.names[place]: place for place in reversed(places) if header.names[place]}
    columns = {}
    for name, place in sorted(first.items(), key=lambda item: item[1]):
        cells = [header.cell(row, place) for row in rows]
        spelled = {cell: _spelled(cell) for cell in set(cells)}
        columns[name] = _without_slips([spelled[cell] for cell in cells])
    return pd.DataFrame(columns, index=[row.number for row in rows], dtype=object)


def _spelled(cell: Cell) -> str:
    value = any_number(cell)
    if value is None:
        return " ".join(unicodedata.normalize("NFKC", str(cell)).split())
    return f"{value:.15g}"


def _without_slips(labels: list[str]) -> list[str]:
    """`Big` joins `big`, unless both are short and common, as the genotypes `AA` and `Aa` are."""
    counts, usual, meant = Counter(labels), dict[str, str](), {}
    for label, count in counts.most_common():
        first = usual.setdefault(label.casefold().rstrip("."), label)
        meant[label] = first if len(label) > 4 or 4 * count <= counts[first] else label
    return [meant[label] for label in labels]


def labelled_controls(
    labels: pd.DataFrame, lost: pd.DataFrame, uncounted: pd.Series, stated: str | None
) -> tuple[pd.Series, str, list[str]]:
    """The rows that a label marks as without predators, its column, and any doubts.

    `lost` has each row's `prey` and the `share` of them gone. Unless the user has `stated` the
    label, only rows whose predators are `uncounted` can be marked.
    """
    marked, column, doubts = pd.Series(False, labels.index), "", list[str]()
    if stated is not None and folded(stated) == "none":
        return marked, column, doubts
    heavy: list[str] = []
    for name, cells in labels.items():
        pattern = _marks(name, stated)
        words = [cell for cell in cells.unique() if re.fullmatch(pattern, folded(cell))]
        found = cells.isin(words) & (uncounted | (stated is not None))
        if not found.any() or found.all():
            continue
        share, rest = lost["share"][found].mean(), lost["share"][~found].mean()
        word, too_many = cells[found].iloc[0], share > min(_MOST_LOST, _MOST_BESIDE_TRIALS * rest)
        seen = f"Rows with {word!r} in {name!r} lost {share:.0%} of their prey"
        if stated is None and (too_many or (share > _FEW_LOST / 2 and _levels_off(lost[found]))):
            why = f"the others {rest:.0%}" if too_many else "a smaller share the more they had"
            doubts.append(
                f"{seen}, and {why}, so they are taken to have had predators. If they had none, "
                f'give --controls "{name}={word}".'
            )
            continue
        if stated is None and not column and share > _FEW_LOST:
            heavy.append(
                f"{seen}, and are taken to have had no predator. If they had one, give "
                "--controls none."
            )
        marked, column = marked | found, column or name
    if stated is not None and not column:
        raise InputError(
            f"--controls: no label {stated!r} sets some rows apart. Give the label of the rows "
            "without predators, or none."
        )
    return marked, column, heavy if column else doubts


def _marks(column: str, stated: str | None) -> str:
    """A pattern for the labels of controls. The user's is LABEL or COLUMN=LABEL."""
    if stated is not None:
        label = re.sub(f"^{re.escape(folded(column))} ?= ?", "", folded(stated))
        return re.escape(label) + r"(?:[\W_]*\d+)?" * (not label.isdigit())
    if re.fullmatch("(?:is)?control", bare(column)):
        return f"{_CONTROL}|{_PRESENT}"
    return _CONTROL + f"|{_ABSENT}" * bool(re.fullmatch(WHICH_PREDATOR, bare(column)))


def _levels_off(lost: pd.DataFrame) -> bool:
    """Predators take a falling share of more prey (p < 0.01), and other deaths do not."""
    return bool(lost.corr("spearman").iloc[0, 1] * (len(lost) - 1) ** 0.5 < -2.33)


def serves_all(cells: pd.Series, is_control: pd.Series) -> pd.Series:
    """Controls that belong to none of a column's groups, as when `Predator` says `control`."""
    return is_control & ~cells.isin(cells[~is_control].unique())


def parse_condition(text: str) -> tuple[str, str, str]:
    found = re.fullmatch(r"(.+?)(!=|==?)(.*)", text, re.DOTALL)
    if not found:
        raise InputError(f"--where: {text!r} is no condition. Write COLUMN=VALUE or COLUMN!=VALUE.")
    return found[1].strip(), found[2], found[3].strip()


def selected(
    labels: pd.DataFrame,
    conditions: Sequence[tuple[str, str, str]],
    is_control: pd.Series,
    predators: str | None,
) -> pd.Series:
    """Any of a column's values may hold, and every column must. `predators` names their column."""
    kept, wanted = pd.Series(True, labels.index), dict[str, pd.Series]()
    for name, relation, value in conditions:
        cells = labels[name]
        matches = cells == _spelled(value)
        if not matches.any():
            matches = cells.map(folded) == folded(value)
        if not matches.any():
            raise InputError(
                f"--where: no row has {value!r} in {name!r}. It holds {listed([*cells.unique()])}."
            )
        if relation == "!=":
            kept &= ~matches
            continue
        # To pick the only kind of trial that there is can only mean to leave the controls out.
        if name != predators and cells[~is_control].nunique() > 1:
            matches |= serves_all(cells, is_control)
        wanted[name] = matches | wanted.get(name, False)
    for matches in wanted.values():
        kept &= matches
    if conditions and not (kept & ~is_control).any():
        raise InputError("--where: no trial with predators meets every condition. Leave one out.")
    return kept
