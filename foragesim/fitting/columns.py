"""Which column holds what. The second of two prey has the roles `prey2`, `eaten2` and so on."""

import re
from collections.abc import Collection, Iterator, Mapping

from foragesim.fitting.header import Header, any_number
from foragesim.fitting.names import (
    EATEN,
    ERRORS,
    NUMBERED,
    ROLES,
    TIME_UNIT,
    bare,
    kinds_of_prey,
    named_after_prey,
)
from foragesim.scenarios.errors import InputError
from foragesim.tables.sheets import listed

_OPTIONS = {"time": "--duration", "predators": "--predators"}


class Columns:
    """`named` are the user's names for roles, and `stated` the roles given as one number.

    A vague name gives no role to a column that the user is `grouping` by.
    """

    def __init__(
        self,
        header: Header,
        named: Mapping[str, str],
        stated: Collection[str],
        grouping: Collection[int],
    ) -> None:
        self.header, self.names, self._named = header, header.names, named
        self.cautions: list[str] = []
        self.prey_names: tuple[str, ...] = ()
        self._found = {role: header.row.places(wanted) for role, wanted in named.items()}
        self._words = {k: w for k, name in enumerate(self.names) if (w := bare(name))[:1].isalpha()}
        self._recognise(grouping)
        self._overrule(stated)
        self._doubt_numbering()
        self._find_second_prey()
        self._find_by_prey_name()
        self._find_precision()
        if problems := list(self._problems(stated)):
            there = f"The columns are {listed([name for name in self.names if name], 30)}."
            gap = "\n  " if problems[1:] else " "
            raise InputError(gap.join([f"{header.source}:", *problems, there]))
        self.places = {role: places[0] for role, places in self._found.items() if places}

    @property
    def time_unit(self) -> str:
        """As in `Time (h)` or `time_days`; empty where the header gives none."""
        name = self.names[self.places["time"]].lower() if "time" in self.places else ""
        found = re.search(rf"(?<![a-z]){TIME_UNIT}(?![a-z])", name)
        return found[0] if found else ""

    def units_of(self, role: str) -> int | None:
        """The column that gives this one's unit row by row, as `Original.y.units` does."""
        own = bare(self.names[self.places[role]]) if role in self.places else None
        return next((k for k, w in self._words.items() if w in (f"{own}unit", f"{own}units")), None)

    def _free(self, pattern: str) -> list[int]:
        taken = {place for places in self._found.values() for place in places}
        return [k for k, w in self._words.items() if k not in taken and re.fullmatch(pattern, w)]

    def _recognise(self, grouping: Collection[int]) -> None:
        found, numbers = self._found, self.header.numbers
        for role, known in ROLES.items():
            if role in self._named or (role == "eaten" and "alive" in self._named):
                continue
            if role != "alive" or not (found.get("eaten") or "eaten" in self._named):
                found[role] = (
                    [k for k in self._free(known.usual) if numbers(k)]
                    or [k for k in self._free(known.rarer) if numbers(k)]
                    or self._free(known.usual)
                    or [k for k in self._free(known.vague) if k not in grouping and numbers(k)]
                )

    def _overrule(self, stated: Collection[str]) -> None:
        for role, option in _OPTIONS.items():
            if role in self._named:
                continue
            names = [self.names[place] for place in self._found[role]]
            vague = all(re.fullmatch(ROLES[role].vague, bare(name)) for name in names)
            if role in stated:
                self._found[role] = []
                if not vague:
                    self.cautions.append(f"{option} is used, and not the column {listed(names)}.")
            elif len(names) == 1 and len(bare(names[0])) == 1:
                self.cautions.append(
                    f"{names[0]!r} is taken to be {ROLES[role].meaning}. If it is something else"
                    f"{', such as a temperature' * (role == 'time')}, give {option}."
                )
            elif role == "time" and [*map(bare, names)] == ["time"]:  # it may be the time of day
                others = self._free(f"{ROLES[role].rarer}|{TIME_UNIT}(?<=...)")
                if rivals := [self.names[k] for k in others if self.header.numbers(k)]:
                    self.cautions.append(
                        f"{names[0]!r} is taken to be the duration, and not {listed(rivals)}. "
                        "--time-column changes that."
                    )

    def _doubt_numbering(self) -> None:
        """`Predator no.` may say which one it is, and not how many there are."""
        for place in [] if "predators" in self._named else [*self._found["predators"]]:
            word, values = self._words[place], set(self.header.numbers(place))
            in_turn = len(values) > 2 and len(values) > 0.7 * (max(values) - min(values) + 1)
            if not (re.fullmatch(NUMBERED, word) and in_turn and (min(values) or len(values) > 5)):
                continue
            if re.fullmatch(ROLES["predators"].usual, word):
                self.cautions.append(
                    f"{self.names[place]!r} is taken to be how many predators there were. If it "
                    "only says which one was used, give --predators 1."
                )
            else:
                self._found["predators"].remove(place)

    def _find_by_prey_name(self) -> None:
        """Where no plainer name was found. Of several, the prey offered is the one eaten."""
        found, eaten = self._found, named_after_prey(self.names, "eaten")
        for role in () if self.prey_names else ("eaten", "prey"):
            roles = (role, "alive") if role == "eaten" else (role,)
            if any(found.get(each) or each in self._named for each in roles):
                continue
            free, prey = self._free(".*"), named_after_prey(self.names, role)
            places = [k for k in prey if k in free and self.header.numbers(k)]
            found[role] = [k for k in places if prey[k] in eaten.values()] or places
            self.cautions += [
                f"{self.names[place]!r} is taken to be {ROLES[role].meaning}. --{role}-column "
                "changes that."
                for place in found[role]
            ]

    def _find_second_prey(self) -> None:
        found = self._found
        if self._named.keys() & {"prey2", "eaten2", "alive2"}:
            self.prey_names = tuple(self._named.get(role, "") for role in ("prey", "prey2"))
        elif not self._named.keys() & {"prey", "eaten", "alive"} and not (
            found["prey"] and found["eaten"]
        ):
            kinds = kinds_of_prey(self.names)
            if len(kinds) > 2:
                raise InputError(
                    f"{self.header.source}: has the prey {listed(list(kinds))}, and fit takes one "
                    "or two. Name them with --prey-column and --eaten-column."
                )
            if len(kinds) == 2:
                self.prey_names, found["alive"] = tuple(kinds), []
                for suffix, own in zip(("", "2"), kinds.values(), strict=True):
                    found |= {role + suffix: [place] for role, place in own.items()}

    def _find_precision(self) -> None:
        found = self._found
        for suffix in ("", "2")[: len(self.prey_names) or 1]:
            counts = found.get(f"eaten{suffix}") or found.get(f"alive{suffix}") or []
            for role in ERRORS:
                if role + suffix not in self._named and len(counts) == 1:
                    found[role + suffix] = self._errors_of(counts[0], role)
        if "n" in self._named or self._says_mean or found["se"] or found["sd"]:
            return
        # Beside counts, a column `n` may be anything.
        if not found["prey"] and "prey" not in self._named:
            found["prey"] = [place for place in found["n"] if self._words[place] == "n"]
        sizes = [place for place in found["n"] if self._words[place].startswith("samplesize")]
        found["n"] = sizes if any(map(self._has_fractions, found.get("eaten", []))) else []

    @property
    def _says_mean(self) -> bool:
        return any("mean" in self.names[k].casefold() for k in self._found.get("eaten", []))

    def _has_fractions(self, place: int) -> bool:
        return any(value % 1 for value in self.header.numbers(place))

    def _errors_of(self, counts: int, role: str) -> list[int]:
        """An error belongs to the column that it names, or else to the measurement on its left."""
        error, word = ERRORS[role], self._words.get(counts, "")
        stem = f"(?:mean)?{re.escape(re.sub('^mean|mean$', '', word) or word)}(?:mean)?"
        forage = "|originalerror" * (word == "originaly" and role == "se")
        if own := self._free(f"{error}(?:of)?{stem}|{stem}{error}{forage}"):
            return own
        for place in self._free(f"{EATEN}?{error}{EATEN}?"):
            owner = self._owner(place, counts)
            if owner == counts:
                own.append(place)
            elif not (self._found["se"] or self.prey_names):
                self.cautions.append(
                    f"{self.names[place]!r} is taken to belong to {self.names[owner]!r}, and is "
                    f"not used. If it is that of {self.names[counts]!r}, move it beside that column"
                    f"{' or give --se-column' * (role == 'se')}."
                )
        return own

    def _owner(self, error: int, counts: int) -> int:
        any_error = "|".join(ERRORS.values())
        if stem := re.sub(f"^(?:{any_error})|(?:{any_error})$", "", self._words[error]):
            return next(iter(self._free(f"(?:mean)?{stem}(?:mean)?")), counts)
        others = set(self._free(f"(?!(?:{any_error})$).*"))
        for place in reversed(range(error)):
            if place in self._found.get("eaten", []) + self._found.get("eaten2", []):
                return place
            if place in others and self._has_fractions(place):
                return place
        return counts

    def _at_odds_with_dead(self) -> str:
        """The survivors' column, if it shows that `Dead` counts only the bodies that were left."""
        prey, eaten = self._found["prey"], self._found.get("eaten", [])
        alive = self._free(ROLES["alive"].usual)
        if "eaten" in self._named or not (prey and eaten and alive):
            return ""
        if not self._words[eaten[0]].endswith("dead"):
            return ""
        rows = (
            [any_number(self.header.cell(row, k[0])) or 0 for k in (prey, eaten, alive)]
            for row in self.header.body
        )
        missing = [offered > dead + left for offered, dead, left in rows]
        return self.names[alive[0]] if 4 * sum(missing) > len(missing) else ""

    def _problems(self, stated: Collection[str]) -> Iterator[str]:
        """All that is missing or in doubt."""
        found = self._found
        for role, places in found.items():
            option, meaning = f"--{role.rstrip('2')}-column", ROLES[role.rstrip("2")].meaning
            if not places and role in self._named:
                yield f"there is no column {self._named[role]!r} for {option}."
            if len(places) > 1:
                rivals = [self.names[place] for place in places]
                fix = f"Choose with {option}" if len(set(rivals)) > 1 else "Rename all but one"
                yield f"{listed(rivals)} could each be {meaning}. {fix}."
        there = {role for role, places in found.items() if places} | {*self._named, *stated}
        fixes = {
            "prey": ", or add a header if there is none",
            "eaten": ", or the survivors with --alive-column",
            "time": ", or give the length of every trial with --duration",
        }
        if len(self._free(r"[a-z]+\d+")) > 1:
            fixes["eaten"] += ". Replicates side by side need to be stacked, with a row for each"
        for role, fix in fixes.items():
            if role not in there and not (role == "eaten" and "alive" in there):
                meaning = ROLES[role].meaning
                yield f"no column for {meaning} was recognised. Name it with --{role}-column{fix}."
        if survivors := self._at_odds_with_dead():
            yield (
                f"{self.names[found['eaten'][0]]!r} and {survivors!r} do not add up to the prey "
                "offered. Name the prey eaten with --eaten-column or, to count all that were "
                "lost, the survivors with --alive-column."
            )
        if self.prey_names and not ("prey2" in there and there & {"eaten2", "alive2"}):
            yield "two prey need --prey-column and --eaten-column twice each, in the same order."
        chosen = [places[0] for places in found.values() if places]
        if len(set(chosen)) < len(chosen):
            yield "two options name the same column. Give each its own."
        if self._says_mean and not there & {"se", "sd", "n"}:
            yield (
                f"{self.names[found['eaten'][0]]!r} holds means, but nothing says how precise "
                "they are. Name a column with --se-column or --n-column."
            )
        if "sd" in there and not there & {"se", "n"}:
            yield (
                "standard deviations need the number of trials behind each mean. Name that "
                "column with --n-column."
            )
        if self.prey_names and "n" not in there and ("se" in there) != ("se2" in there):
            yield "only one prey has standard errors. Give --se-column twice, or --n-column."
