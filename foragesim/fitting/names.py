"""What the name of a column says about its contents."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from foragesim.tables.sheets import folded

_COUNT = "(?:n|no|num|number|numberof|total)?"
_NUMBER = "(?:n|no|nr|nb|num|number)(?:of)?"
_PREDATOR = "(?:pred(?:ator)?|parasitoid|consumer)s?"
_ANY = f"(?:{_NUMBER}|total)?(?:prey|hosts?)?"
# Words that stand where a prey's name might, as in `mass eaten`.
_NO_PREY = (
    rf"{_PREDATOR}|.|no[nt]|un|prop\w*|perc?|percent\w*|pct|frac\w*|ratio|rate|rel\w*|log\w*|ln"
    r"|sqrt|cum\w*|part\w*|half|max\w*|min\w*|sem?|sd|\w*mass|weight|wt|m?g|length|size|area"
    r"|vol\w*|energy|time|date|days?|daily|hours?|temp\w*|control|expected|predicted"
)
NUMBERED = f"{_PREDATOR}{_NUMBER}"  # how many there are, or which one it is
WHICH_PREDATOR = f"{_PREDATOR}(?:{_NUMBER}|species|spp?|id|type|treatment|presen(?:t|ce))?|p0"
EATEN = f"(?:{_COUNT}(?:prey)?(?:consumed|eaten|killed)|ne|kills)"
TIME_UNIT = "(?:s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?)"
ERRORS = {"se": "(?:sem?|stderr(?:or)?|standarderror)", "sd": "(?:sd|std?dev|standarddeviation)"}


@dataclass(frozen=True)
class Role:
    """Patterns for `bare` names. Each counts only where those before it match no column."""

    meaning: str
    usual: str = "(?!)"
    rarer: str = "(?!)"
    vague: str = "(?!)"


ROLES = {
    "prey": Role(
        "the prey offered",
        "(?:n|no|num|number|numberof)prey|n0|(?:initial)?(?:prey)?density|initial(?:prey)?"
        f"|{_COUNT}(?:prey)?offered",
        f"{_ANY}(?:initial|init|start(?:ing)?){_ANY}(?:density|dens|count|abundance|{_NUMBER})?"
        f"|{_ANY}(?:offered|supplied|provided|added|available)|{_NUMBER}(?:hosts?|prey)"
        f"|(?:prey|host|resource)(?:density|dens|count|abundance|{_NUMBER})|originalx",
        "prey|hosts?|dens",
    ),
    "eaten": Role(
        "the prey eaten",
        f"(?:mean)?{EATEN}(?:mean)?",
        f"(?:mean|avg|average)?{_ANY}(?:consumed|eaten|killed|attacked|parasiti[sz]ed|captured"
        f"|predated|consumption){_ANY}(?:mean|{_NUMBER})?|originaly",
        f"mean|na|{_ANY}dead",
    ),
    "alive": Role(
        "the prey left alive",
        f"{_ANY}(?:alive|left|remain(?:ing)?|surviv(?:ors|ed|ing))",
        f"{_ANY}(?:not|un)(?:eaten|consumed)",
        f"(?!end$){_ANY}(?:final|end){_ANY}(?:density|count|{_NUMBER})?|nt",
    ),
    "predators": Role(
        "the number of predators",
        f"(?:n|no|num|number|numberof)pred(?:ator)?s?|p0|{_COUNT}predators"
        "|predator(?:density|number|count)",
        f"{_PREDATOR}(?:perarena|density|dens|count|abundance)|preds|{NUMBERED}"
        f"|{_NUMBER}{_PREDATOR}|parasitoids",
        "p",
    ),
    "time": Role(
        "the duration",
        f"(?:time|duration){TIME_UNIT}?",
        f"(?:trial|exp(?:eriment(?:al)?|osure)?|feeding|total)(?:time|duration|length){TIME_UNIT}?",
        "t|tend|hours|minutes|days",
    ),
    "se": Role("the standard error"),
    "sd": Role("the standard deviation"),
    "n": Role(
        "the trials behind each mean",
        "n|n?(?:reps|replicates|trials)|samplesize",
        "samplesizeper(?:density|treatment)",
    ),
}


def bare(name: str) -> str:
    """`Time (h)` as `time`. Brackets that change the meaning, as in `Eaten (%)`, are kept."""

    def kept(brackets: re.Match[str]) -> str:
        telling = re.search(r"%|\b(?:se|sem|sd|per|prop\w*|percent\w*|log\w*)\b|/pred", brackets[0])
        counts = telling and any(
            means(bare(name[: brackets.start()]), r) for r in ("eaten", "alive")
        )
        return brackets[0] if counts else ""

    without_unit = re.sub(r"[(\[].*?[)\]]", kept, folded(name))
    return re.sub(r"[^\w%]|_", "", without_unit)


def means(word: str, role: str) -> bool:
    known = ROLES[role]
    return any(re.fullmatch(pattern, word) for pattern in (known.usual, known.rarer, known.vague))


def _tagged(names: list[str]) -> Iterator[tuple[int, str, str]]:
    """Each name's place, with each of its words and what is left without that word."""
    for place, name in enumerate(names):
        words = re.findall(r"[^\W\d_]+|\d", name[:100].casefold())
        for k, tag in enumerate(words):
            yield place, tag, "".join(words[:k] + words[k + 1 :])


def named_after_prey(names: list[str], role: str) -> dict[int, str]:
    """Columns such as `Daphnia_density` or `clams eaten`, and the prey's name in the singular."""
    known = ROLES[role]
    return {
        place: tag.removesuffix("s")
        for place, tag, rest in _tagged(names)
        if re.fullmatch(f"{known.usual}|{known.rarer}", rest)
        and not re.fullmatch(_NO_PREY, tag)
        and "%" not in names[place]
    }


def kinds_of_prey(names: list[str]) -> dict[str, dict[str, int]]:
    """The columns offered and eaten of each kind, as in `N01, NE1` or `eaten_aphids`."""
    found: dict[str, dict[str, int]] = {}
    for place, tag, rest in _tagged(names):
        for role in ("prey", "eaten"):
            if means(rest, role):
                found.setdefault(tag, {}).setdefault(role, place)
    return {
        f"prey {tag}" if tag.isdigit() else tag: own
        for tag, own in sorted(found.items())
        if len(set(own.values())) == 2 and tag not in ("prey", "n")
    }
