import codecs
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from foragesim import InputError, load
from foragesim.scenarios.errors import InputWarning
from foragesim.scenarios.loading import bundled_names, parse_assignment, source_text

TEXT = source_text("diet-choice")


def refusal(tmp_path, old, new):
    assert old in TEXT
    path = tmp_path / "mine.toml"
    path.write_text(TEXT.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError) as error:
        load(path)
    assert "mine.toml" in str(error.value)
    return str(error.value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_survive_writing_and_reading(name):
    scenario = load(name)
    assert scenario.title
    assert load(tomllib.loads(scenario.as_toml())) == scenario
    assert load(scenario.as_dict()) == scenario


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("handling_time = 0.2", "handlin_time = 0.2", ["line 14", "mean 'handling_time'"]),
        ("[predator]", "[predators]", ["predators", "mean 'predator'"]),
        ("mortality = 8", "mortality = -8", ["predator.mortality", "negative"]),
        ("mortality = 8", "mortality = nan", ["predator.mortality", "finite"]),
        ("capacity = 8", "capacity = inf", ["prey.preferred.capacity", "finite"]),
        ("capacity = 8", "capacity = 0", ["prey.preferred.capacity", "above 0"]),
        ("capacity = 8\n", "", ["prey.preferred.capacity", "missing"]),
        ("mortality = 8", "mortality = [8, 7]", ["predator.mortality", "patches = 1"]),
        ("mortality = 8", 'mortality = "8"', ["predator.mortality", "no quotes"]),
        ("mortality = 8", "mortality = true", ["predator.mortality", "not a number"]),
        ("initial = 0.5", "initial = 0,5", ["line 27", "with a point"]),
        ('diet = "optimal"', "diet = “optimal”", ["line 29", "curly"]),
        ('diet = "optimal"', 'diet = "optimum"', ["predator.diet", "mean 'optimal'"]),
        ('diet = "optimal"', 'diet = "gradual"', ["predator.precision", "missing"]),
        ("[prey.alternative]", "[prey.time]", ["prey.time", "Rename"]),
        ("[prey.alternative]", "[prey.preference_preferred]", ["column", "Rename"]),
        ("[prey.alternative]", '[prey."=1+1"]', ["Rename"]),
        ("[prey.alternative]", "[prey.preferred]", ["line 17", "twice"]),
        ("samples = 201", "samples = 20.5", ["samples", "whole"]),
        ("samples = 201", "samples = 1e12", ["samples", "too large"]),
        ("samples = 201", "patches = 2", ["prey.preferred.patch", "missing"]),
        ("format = 1", "format = 2", ["Upgrade"]),
        ('"community"', '"comunity"', ["mean 'community'"]),
    ],
)
def test_bad_files_name_the_place_and_the_fix(tmp_path, old, new, expected):
    message = refusal(tmp_path, old, new)
    assert all(part in message for part in expected), message


def test_a_misspelt_key_is_not_also_called_missing(tmp_path):
    assert "missing" not in refusal(tmp_path, "conversion = 3", "convertion = 3")


def test_only_growth_rates_may_be_negative():
    scenario = load("diet-choice", {"prey.preferred.growth_rate": -1})
    assert scenario.prey["preferred"].growth_rate == -1


@pytest.mark.filterwarnings("ignore:.*not valid UTF-8")
@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.encode("cp1250"),
    ],
    ids=["bom", "utf16", "utf16be", "utf16le", "utf32", "crlf", "cr", "cp1250"],
)
def test_files_load_as_people_save_them(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    assert load(tmp_path / "s.toml") == load("diet-choice")


@pytest.mark.parametrize(
    ("words", "page"),
    [("Pérez", "cp1252"), ("хищник и жертва", "cp1251"), ("捕食者と獲物の表", "cp932")],
)
def test_a_guessed_code_page_is_announced(tmp_path, words, page):
    (tmp_path / "s.toml").write_bytes(TEXT.replace("Křivan", words).encode(page))
    with pytest.warns(InputWarning, match=page):
        assert words in load(tmp_path / "s.toml").title


def test_a_key_without_effect_is_announced():
    with pytest.warns(InputWarning, match="capacity has no effect"):
        load("diet-choice", {"prey.preferred.growth": "exponential"})


@pytest.mark.parametrize(
    ("text", "value"),
    [("a=1", 1), ("a=.5", 0.5), ("a = [1, 2]", [1, 2]), ("a=gradual", "gradual"), ("title=7", "7")],
)
def test_assignments_read_as_people_type_them(text, value):
    assert parse_assignment(text)[1] == value


@pytest.mark.parametrize(
    ("key", "hint"), [("prey.prefered.capacity", "'preferred'"), ("duration.x", "is a value")]
)
def test_overrides_of_unknown_tables_are_refused(key, hint):
    with pytest.raises(InputError, match=hint):
        load("diet-choice", {key: 1})


def test_unknown_names_suggest_a_bundled_scenario():
    with pytest.raises(InputError, match="'diet-choice'"):
        load("diet-choise")


anything = st.recursive(
    st.floats() | st.integers() | st.text(max_size=5) | st.booleans() | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=3,
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "key",
    ["kind", "format", "title", "prey", "prey.preferred", "predator.mortality", "agents.seed"],
)
@given(value=anything)
def test_any_value_loads_or_is_refused_clearly(key, value):
    try:
        scenario = load("diet-choice", {key: value})
    except InputError as error:
        assert "diet-choice" in str(error)
    else:
        assert load(scenario.as_dict()) == scenario


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_scenario_says_which_numbers_are_ours(name):
    assert " ours" in load(name).description
