"""Typing mistakes name their cause, and the fix that they give is the file as it was meant."""

import re
import tomllib
from typing import Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field

from foragesim import InputError, load
from foragesim.scenarios.base import ContinuousScenario
from foragesim.scenarios.fields import NonNegative, Number, Section
from foragesim.scenarios.loading import KINDS, parse_assignment

COMMUNITY = """format = 1
kind = "community"
duration = 20

[prey.aphid]
initial = 3
growth = "logistic"
growth_rate = 1
capacity = 8
search_rate = 2
handling_time = 0.2
conversion = 0.5

[predator]
initial = 0.5
mortality = 1
"""
LEAVING = """format = 1
kind = "patch-leaving"
duration = 20
[prey]
initial = 3
growth_rate = 1
aggregation = 2
[predator]
initial = 0.5
mortality = 1
conversion = 0.5
travel_time = 0.1
"""
PARASITOIDS = """format = 1
kind = "host-parasitoid"
generations = 20
[host]
initial = 3
fecundity = 2
[parasitoid]
initial = 0.5
attack_rate = 0.1
conversion = 1
"""
NESTED = """format = 1
kind = "nested"
duration = 20
[parameters]
birth_rate = 1
[species.hare]
initial = 3
events.birth = { rate = "birth_rate", offspring = 1 }
[species.lynx]
initial = 1
[species.lynx.events.hunt]
from = "searching"
rate = "2 / 5"
offspring = 0.1
"""
MITE = COMMUNITY[COMMUNITY.index("initial") : COMMUNITY.index("[predator]")]


class Event(Section):
    start: str | None = Field(None, alias="from")
    rate: float | str | None = None
    offspring: Number = 0


class Species(Section):
    initial: NonNegative
    events: dict[str, Event] = Field(default_factory=dict)


class Nested(ContinuousScenario):
    """A kind that the advice has never heard of."""

    kind: Literal["nested"]
    parameters: dict[str, Number] = Field(default_factory=dict)
    populations: dict[str, Species] = Field(alias="species")
    species = initial_densities = topic = property(lambda self: ())


@pytest.fixture(autouse=True)
def nested_kind(monkeypatch):
    monkeypatch.setitem(KINDS, "nested", Nested)


def refusal(folder, text, values=None):
    (folder / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as error:
        load(folder / "mine.toml", values)
    return str(error.value).replace(str(folder), "")


def only_problem(folder, text, right, wrong):
    assert right in text
    message = refusal(folder, text.replace(right, wrong, 1))
    assert re.fullmatch(r".mine\.toml[^\n]*", message), message
    return message


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        *((COMMUNITY, "search_rate", word) for word in ("attack_rate", "attack rate", "a", "λ")),
        *((COMMUNITY, "capacity", word) for word in ("K", "carrying capacity", "carying_capacity")),
        *((COMMUNITY, "growth_rate", word) for word in ("growth rate", "Growth-Rate", "r")),
        *((COMMUNITY, "mortality", word) for word in ("death_rate", "mortalty", "m")),
        (COMMUNITY, "conversion", "conversion efficiency"),
        (COMMUNITY, "duration", "t_max"),
        (COMMUNITY, "kind", "type"),
        *((COMMUNITY, "20", value) for value in ("20 days", '"20"', "20d", "2x10^1", "20.", "20;")),
        *((COMMUNITY, "0.2", value) for value in ("1/5", '"1/5"', "0,2", ".2", "20%", "1/5 h")),
        (COMMUNITY, "0.2", "0,2 day^-1"),
        (COMMUNITY, '"logistic"', "logistic"),
        (COMMUNITY, '"community"', "community"),
        *(
            (COMMUNITY, "[predator]", header)
            for header in (
                *("[predator.ladybird]", "[ladybird]", "[Predators]", "[consumer]", "[predator"),
                *("[[predator]]", "predator:", "[prey.ladybird]", "[predator ladybird]"),
            )
        ),
        *((COMMUNITY, "[prey.aphid]", header) for header in ("[aphid]", "[prey aphid]")),
        (COMMUNITY.replace("aphid", "pea_aphid"), "[prey.pea_aphid]", "[prey.pea aphid]"),
        (COMMUNITY.replace("aphid", '"mšice"'), '[prey."mšice"]', "[prey.mšice]"),
        (COMMUNITY.replace("aphid", "A_pisum"), "[prey.A_pisum]", "[prey.A. pisum]"),
        (COMMUNITY, "[prey.aphid]", "[species.aphid]"),
        (COMMUNITY, "[predator]", "[species.ladybird]"),
        (LEAVING, "[prey]", "[prey.aphid]"),
        (LEAVING, "[predator]", "[forager]"),
        (LEAVING, "aggregation", "k"),
        (PARASITOIDS, "attack_rate", "search_rate"),
        (PARASITOIDS, "fecundity", "growth rate"),
        (PARASITOIDS, "generations", "duration"),
        (PARASITOIDS, "[host]", "[prey]"),
        (PARASITOIDS, "[parasitoid]", "[parasitoid.wasp]"),
        (NESTED, "[parameters]", "[params]"),
        (NESTED, "[species.hare]", "[hare]"),
        (NESTED, "birth_rate", "birth rate"),
        (NESTED, '"2 / 5"', "2 / 5"),
        (NESTED, "offspring", "births"),
        (NESTED, "from", "form"),
        (NESTED, "[species.lynx.events.hunt]", "[species.lynx.hunt]"),
    ],
    ids=lambda text: text[:24] if "\n" not in text else "",
)
def test_the_advice_is_what_was_meant(tmp_path, text, right, wrong):
    load(tomllib.loads(text))
    message = only_problem(tmp_path, text, right, wrong)
    assert f"line {text[: text.index(right)].count(chr(10)) + 1}:" in message
    assert re.search(rf"(Write |mean '){re.escape(right)}[.,:']( |\?|$)", message), message


@pytest.mark.parametrize(
    ("text", "header", "advised"),
    [
        (COMMUNITY, "[predator]", "[predator]"),
        (COMMUNITY, "[prey.aphid]", "[prey.NAME]"),
        (COMMUNITY.replace("[predator]", f"[prey.mite]\n{MITE}[predator]"), "[prey.mite]", "NAME"),
        (COMMUNITY + "[agents]\nsize = 5\nseed = 1\n", "[agents]", "[agents]"),
        (LEAVING, "[prey]", "[prey]"),
        (LEAVING, "[predator]", "[predator]"),
        (PARASITOIDS, "[host]", "[host]"),
        (NESTED, "[parameters]", "[parameters]"),
        (NESTED, "[species.hare]", "[species.NAME]"),
        (PARASITOIDS, "[parasitoid]", "[parasitoid]"),
        (NESTED, "[species.lynx.events.hunt]", "[species.lynx.events.NAME]"),
    ],
    ids=lambda text: text if "\n" not in text else "",
)
def test_a_forgotten_header_is_put_back(tmp_path, text, header, advised):
    message = only_problem(tmp_path, text, f"{header}\n", "")
    number, added = re.search(r"line (\d+):.*Add the line (\S+)", message).groups()
    lines = text.replace(f"{header}\n", "").split("\n")
    lines.insert(int(number) - 1, added)
    assert advised in added
    assert "\n".join(lines) == text.replace(header, added)
    load(tomllib.loads("\n".join(lines)))


@pytest.mark.parametrize(
    ("text", "removed", "appended", "advice"),
    [
        (COMMUNITY, "", "samples = 50", "Move it to the top of the file"),
        (COMMUNITY, 'kind = "community"', 'kind = "community"', "Move it to the top"),
        (COMMUNITY, "handling_time = 0.2", "handling_time = 0.2", "Move it under [prey.aphid]."),
        (
            COMMUNITY,
            "search_rate = 2",
            "attack_rate = 2",
            "[prey.aphid], and call it 'search_rate'",
        ),
        (COMMUNITY, "", "mortality = 2", "twice"),
        (COMMUNITY, "", "colour = 2", "Remove it, or choose from: initial, mortality"),
        (COMMUNITY, "", "[predator.wasp]\ninitial = 1\nmortality = 1", "only one [predator]"),
        (COMMUNITY, "format = 1", "", "Add format = 1 to the top"),
        (PARASITOIDS, 'kind = "host-parasitoid"', "", 'Add kind = "host-parasitoid" to the top'),
        (PARASITOIDS, "fecundity = 2", "fecundity = 2", "Move it under [host]."),
        (LEAVING, "aggregation = 2", "aggregation = 2", "Move it under [prey]."),
        (NESTED, "duration = 20", "duration = 20", "Move it to the top"),
    ],
    ids=lambda text: text[:24] if not text.startswith("format = 1\n") else "",
)
def test_a_key_in_the_wrong_place_is_sent_home(tmp_path, text, removed, appended, advice):
    assert advice in only_problem(tmp_path, f"{text}{appended}\n", removed, "")


@pytest.mark.parametrize("header", ["[prey]", "[[prey]]"])
def test_prey_without_a_name_are_given_one(tmp_path, header):
    assert "Write [prey.NAME]" in only_problem(tmp_path, COMMUNITY, "[prey.aphid]", header)


@pytest.mark.parametrize(
    ("text", "right", "wrong", "advice"),
    [
        (COMMUNITY, "initial = 3", "initial = 3\ninitial = 4", "is given twice. Remove one."),
        (COMMUNITY, "capacity = 8", "capacity 8", "Write = there."),
        (COMMUNITY, '"community"', '"host-parasitoid"', 'Write kind = "community".'),
        (NESTED, "[species.hare]", "[species]", "Write [species.NAME]"),
        *((COMMUNITY, "8", value, "Give one") for value in ("10³", "2 million", "1 per 5 days")),
    ],
    ids=lambda text: text[:24] if not text.startswith("format") else "",
)
def test_other_slips_get_no_misleading_advice(tmp_path, text, right, wrong, advice):
    assert advice in only_problem(tmp_path, text, right, wrong)


def test_a_parameter_is_set_through_its_table(tmp_path):
    assert "mean 'parameters.birth_rate'" in refusal(tmp_path, NESTED, {"birth_rate": 2})


def test_all_the_slips_of_a_line_are_told_at_once(tmp_path):
    message = refusal(tmp_path, COMMUNITY.replace("search_rate = 2", "attack rate: 4/2 per day"))
    assert all(fix in message for fix in ("Write = there", "'search_rate'", "Write 2, without"))


@pytest.mark.parametrize(
    ("assignment", "advice"),
    [
        ("duration=20 days", "Write 20, without the unit"),
        ("'predator.mortality=1/5'", "Write 0.2"),
        ("predator.death_rate=2", "mean 'mortality'?"),
        ("mortality=2", "mean 'predator.mortality'?"),
        ("predator.samples=2", "mean 'samples' alone?"),
        ("predator.attack_rate=2", "mean 'prey.aphid.search_rate'?"),
        ("prey.capacity=2", "mean 'prey.aphid.capacity'?"),
        ("prey.aphid.growth rate=2", "mean 'growth_rate'?"),
        ("aphid.capacity=2", "mean 'prey.aphid'?"),
        ("predators.mortality=2", "mean 'predator'?"),
        ("preys.aphid.capacity=2", "mean 'prey'?"),
        ("predator.ladybird.mortality=2", "Leave it out"),
    ],
)
def test_overrides_get_the_same_help(tmp_path, assignment, advice):
    values = dict([parse_assignment(assignment)])
    message = refusal(tmp_path, COMMUNITY, values)
    assert advice in message
    assert "\n" not in message
    with pytest.raises(InputError, match=re.escape(advice)):
        load(tomllib.loads(COMMUNITY)).with_values(values)


@pytest.mark.parametrize("given", [None, 42, ["diet-choice"], b"diet-choice", print, COMMUNITY])
def test_an_argument_that_is_no_scenario_is_told_so(given):
    with pytest.raises(InputError, match=r"^scenario: .* Give "):
        load(given)


def test_a_file_that_is_no_scenario_is_told_so(tmp_path):
    assert "Choose from: community" in refusal(tmp_path, "")
    assert "holds no scenario" in refusal(tmp_path, "offered,eaten\n5,3\n")
    (tmp_path / "mine.toml").rename(tmp_path / "mine.toml.txt")
    with pytest.raises(InputError, match=r"mean .*mine\.toml\.txt"):
        load(tmp_path / "mine.toml")


LINES = sorted({*(COMMUNITY + LEAVING + NESTED).split("\n"), "[[prey]]", "prey = 1", "[a.b]"})


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(
    text=st.sampled_from([COMMUNITY, LEAVING, PARASITOIDS, NESTED]),
    edits=st.lists(
        st.tuples(st.integers(0, 15), st.sampled_from(LINES) | st.text('a1 =.,[]{}"/', max_size=9)),
        max_size=4,
    ),
)
def test_a_mangled_file_is_refused_clearly_or_read_as_written(tmp_path_factory, text, edits):
    lines = text.split("\n")
    for index, line in edits:
        lines[index % len(lines)] = line
    path = tmp_path_factory.getbasetemp() / "mangled.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    try:
        scenario = load(path)
    except InputError as error:
        assert all("mangled.toml" in line for line in str(error).split("\n")[:1])
        assert "pydantic" not in str(error)
    else:
        assert scenario == load(tomllib.loads("\n".join(lines)))
