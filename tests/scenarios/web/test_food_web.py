"""Food-web files: what they mean, and how each kind of mistake is named."""

import pytest

from foragesim import InputError, load
from foragesim.scenarios.errors import InputWarning
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.web.faults import require_valid

FILE = """\
format = 1
kind = "food-web"
duration = 10

[parameters]
K = 6.0
attack = 1.2
h = 0.3

[species.prey]
initial = 2
abundant = true
events.birth = { rate = 1, offspring = 1 }
events.crowding = { rate = "prey / K", dies = true }

[species.predator]
initial = 0.8
states = ["searching", "handling"]
events.capture = { from = "searching", meets = "prey", rate = "attack", kills = true, to = "handling" }
events.finish = { from = "handling", after = "h", to = "searching", offspring = 0.5 }
events.death = { rate = 0.6, dies = true }

[equations]
intake = "attack * prey / (1 + attack * h * prey)"
"prey'" = "prey * (1 - prey / K) - intake * predator"
"predator'" = "(0.5 * intake - 0.6) * predator"
"""  # noqa: E501


@pytest.fixture
def typed(tmp_path):
    def typed(old="", new=""):
        assert old in FILE
        (tmp_path / "web.toml").write_text(FILE.replace(old, new, 1), encoding="utf-8")
        return load(tmp_path / "web.toml")

    return typed


def test_a_file_resolves_to_stages_orders_and_equations(typed):
    scenario = typed()
    assert [stage.name for stage in scenario.web.stages] == ["prey", "predator"]
    assert [event.order for event in scenario.web.events] == [1, 1, 1, 1, 0]
    intake = scenario.web.numeric(scenario.written.intakes["predator", "prey"])
    assert evaluate(intake, {"prey": 2.0}) == pytest.approx(2.4 / 1.72)
    assert load(scenario.as_dict()) == scenario


# What was right, what is typed instead, the key to blame, and the fix that undoes it.
MISTAKES = [
    ('rate = "attack"', 'rate = "atack"', "events.capture.rate", "Did you mean 'attack'"),
    ('"prey / K"', '"prey / k"', "events.crowding.rate", "Did you mean 'K'"),
    ('"prey / K"', '"Prey / K"', "events.crowding.rate", "Did you mean 'prey'"),
    ("rate = 1,", 'rate = "1 + sin(t)",', "events.birth.rate", "Did you mean 'time'"),
    ("rate = 1,", 'rate = "sine(time)",', "events.birth.rate", "Did you mean 'sin'"),
    ("rate = 1,", 'rate = "e^time",', "events.birth.rate", "exp("),
    ("rate = 1,", 'rate = "handling",', "events.birth.rate", "'predator.handling'"),
    ("rate = 1,", 'rate = "intake",', "events.birth.rate", "[parameters]"),
    ("rate = 1,", "rate = \"__import__('os')\",", "events.birth.rate", "is no function"),
    ('to = "handling"', 'to = "handeling"', "events.capture.to", "Did you mean 'handling'"),
    ('from = "handling"', 'from = "Handling"', "events.finish.from", "Did you mean 'handling'"),
    ('meets = "prey"', 'meets = "pray"', "events.capture.meets", "Did you mean 'prey'"),
    ('meets = "prey"', 'meets = "searching"', "capture.meets", "'predator.searching'"),
    ("initial = 0.8", "initial = { serching = 1 }", "initial.serching", "mean 'searching'"),
    ('"handling"]', '"handling", "asleep"]', "predator.states", 'to = "asleep"'),
    ('after = "h"', 'after = "h", rate = 2', "events.finish.after", "Keep one"),
    ("0.6, dies", '0.6, to = "handling", dies', "events.death.to", "contradicts dies"),
    (
        "0.6, dies = true",
        '0.6, survivor_to = "handling"',
        "events.death.survivor_to",
        "dies = true",
    ),
    ('meets = "prey", ', "", "events.capture.kills", "Add meets"),
    ("rate = 0.6, ", "", "events.death.rate", "is missing"),
    ("abundant = true", "constant = true", "events.birth.offspring", "contradicts constant"),
    ("abundant = true", "batch = 3", "prey.batch", "Add immigration"),
    ('after = "h"', 'after = "h", shape = 2', "events.finish.shape", '"gamma"'),
    ('after = "h"', 'after = "prey", distribution = "fixed"', "finish.after", "must be constant"),
    ('after = "h"', "after = 0", "events.finish.after", "above 0"),
    ("rate = 0.6", "rate = -0.6", "events.death.rate", "negative"),
    ("rate = 0.6", 'rate = "h - 1"', "events.death.rate", "negative"),
    ("rate = 0.6", 'rate = "1 / (K - 6)"', "events.death.rate", "undefined"),
    ("rate = 0.6", "rate = 0.6, chance = 1.5", "events.death.chance", "at most 1"),
    ("rate = 0.6", 'rate = 0.6, when = "prey"', "events.death.when", "Write a comparison"),
    ("h = 0.3", 'h = "2 * h"', "parameters.h", "Break the circle"),
    ("h = 0.3", "h = 0.3\nprey = 1", "species.prey", "in use already"),
    ("h = 0.3", 'h = 0.3\n"π" = 3', "parameters.π", "meaning of its own"),
    ('"prey\'"', '"pray\'"', "equations.pray'", "Did you mean 'prey'"),
    ('"prey\'"', "prey", "equations.prey", '"prey\'"'),
    ('"prey\'"', '"dprey/dt"', "equations.dprey/dt", '"prey\'"'),
    ("0.6) * predator", "0.6) * predator.handling", "equations.predator'", "is a state"),
    ("0.6) * predator", "0.6) * predatr", "equations.predator'", "Did you mean 'predator'"),
    ("[equations]", '[equations]\nsliding = "convx"', "equations.sliding", "'convex'"),
    ("[equations]", '[equations]\nq = "1 / (K - 6)"', "equations.q", "undefined"),
    ('from = "handling"', 'form = "handling"', "events.finish.form", "'from'"),
    ('from = "handling"', 'origin = "handling"', "events.finish.origin", "from"),
    ("kills = true", "kill = true", "events.capture.kill", "'kills'"),
    ("states =", "state =", "predator.state", "'states'"),
    ("events.death", "event.death", "predator.event", "events"),
    ("[species.prey]", "[specie.prey]", "specie", "species"),
    ("[parameters]", "[params]", "params", "parameters"),
]


@pytest.mark.parametrize(("old", "new", "key", "fix"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_a_mistake_is_named_with_its_key_and_fix(typed, old, new, key, fix):
    with pytest.raises(InputError) as refusal:
        typed(old, new)
    place, _, advice = str(refusal.value).partition(f"{key}: ")
    assert "web.toml, line" in place
    assert fix in advice
    assert "\n" not in str(refusal.value)


def test_a_constant_species_cannot_be_given_a_rate_of_change(typed):
    held = {"species.prey.constant": True, "species.prey.events": {}}
    with pytest.raises(InputError, match="prey': contradicts constant"):
        typed().with_values(held)
    assert typed().with_values(held | {"equations.prey'": 0}).written.rates["prey"] == 0


@pytest.mark.parametrize(
    ("rate", "fault"),
    [("3 - prey", "is negative"), ("sqrt(3 - prey)", "is undefined")],
)
def test_a_rate_that_goes_wrong_in_a_run_is_named_with_its_time(typed, rate, fault):
    web = typed("rate = 0.6", f'rate = "{rate}"').web
    state = {"time": 1.5, "predator.searching": 1.0, "predator.handling": 0.0, "predator": 1.0}
    require_valid(web, "web.toml", state | {"prey": 2.0})
    with pytest.raises(InputError, match=rf"events.death.rate: .* {fault}.* at time 1.5, prey = 4"):
        require_valid(web, "web.toml", state | {"prey": 4.0})


def test_famous_letters_are_the_users(typed):
    letters = ["e", "E", "I", "N", "S", "beta", "gamma", "lambda", "T", "t"]
    values = {f"parameters.{name}": 2**place for place, name in enumerate(letters)}
    web = (
        typed().with_values(values | {"species.predator.events.death.rate": "+".join(letters)}).web
    )
    assert web.numeric(web.events[-1].rate) == 1023


@pytest.mark.parametrize(
    ("key", "meant"),
    [("parameters.atack", "attack"), ("parameters.k", "K"), ("equations.intak", "intake")],
)
def test_a_mistyped_override_is_no_new_parameter(typed, key, meant):
    scenario = typed()
    for change in (scenario.with_values, lambda values: load(scenario.source, values)):
        with pytest.raises(InputError, match=f"{key}: .*Did you mean '{meant}'"):
            change({key: 2})


def test_a_helper_that_nothing_uses_is_pointed_out(typed):
    with pytest.warns(InputWarning, match="equations.intake_pray has no effect"):
        typed("[equations]", '[equations]\nintake_pray = "prey"')


def chain(step, length):
    return {"x0": "prey"} | {f"x{k + 1}": step.format(f"x{k}") for k in range(length)}


EVENT = {"rate": 1, "dies": True}
STATES = [f"s{k}" for k in range(32)]


@pytest.mark.parametrize(
    ("values", "limit"),
    [
        ({"equations": chain("{0} * {0}", 900)}, "20,000 terms"),
        ({"equations": chain("exp({0})", 900)}, "120 levels"),
        ({"equations": chain("{0}", 1001)}, "at most 1,000"),
        ({"species": {f"s{k}": {"initial": 1} for k in range(65)}}, "at most 64"),
        ({"species": {f"s{k}": {"initial": 1, "states": STATES} for k in range(9)}}, "most 256"),
        ({"species.prey.states": [*STATES, "more"]}, "1 to 32"),
        ({"species.prey.events": {f"e{k}": EVENT for k in range(1001)}}, "at most 1,000"),
        (
            {"species.prey.events.birth.rate": "+".join(f"(prey^{k} > time)" for k in range(9))},
            "more than 256 cases",
        ),
    ],
)
def test_a_file_past_a_limit_is_refused(typed, values, limit):
    with pytest.raises(InputError, match=limit):
        typed().with_values(values)
