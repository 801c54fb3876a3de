"""What people call the keys of a scenario, in the literature and in other programs."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum
from functools import lru_cache

# A word may stand for several keys: the table that it is in decides.
_SYNONYMS = {
    "format": "version format_version",
    "kind": "type model model_type scenario_type",
    "title": "label",
    "description": "comment comments note notes",
    "duration": "time t t_max max_time t_end end_time end total_time run_time length days years "
    "steps time_steps generations simulation_time",
    "generations": "duration time t t_max t_end steps time_steps years n_generations",
    "samples": "points n_points time_points outputs n_samples",
    "patches": "n_patches number_of_patches habitats",
    "size": "n population_size system_size",
    "epsilon": "ε eps",
    "replicates": "reps runs repeats repetitions replications n_runs iterations",
    "seed": "random_seed rng_seed",
    "prey": "resource resources food victim host hosts",
    "predator": "consumer forager parasitoid enemy pred",
    "host": "prey resource victim",
    "parasitoid": "predator parasite wasp consumer enemy",
    "parameters": "params pars parms constants",
    "initial": "density abundance population biomass number n n0 x0 y0 p0 h0 start init "
    "initial_density initial_abundance initial_population initial_size initial_value "
    "starting_density start_density",
    "growth": "growth_type growth_model growth_form growth_function",
    "growth_rate": "r r_max intrinsic_growth_rate intrinsic_rate rate_of_increase birth_rate "
    "intrinsic_rate_of_increase reproduction_rate",
    "fecundity": "r r0 λ lambda growth_rate birth_rate reproduction_rate reproductive_rate "
    "rate_of_increase finite_rate_of_increase fertility offspring eggs",
    "capacity": "k carrying_capacity max_density",
    "search_rate": "a λ lambda α alpha attack attack_rate attack_coefficient attack_constant "
    "encounter_rate capture_rate clearance_rate space_clearance_rate discovery_rate "
    "search_efficiency searching_efficiency area_of_discovery predation_rate",
    "attack_rate": "a α alpha attack search_rate search_efficiency searching_efficiency "
    "area_of_discovery encounter_rate parasitism_rate",
    "handling_time": "h th handling",
    "conversion": "e c efficiency conversion_efficiency conversion_rate conversion_factor "
    "assimilation assimilation_efficiency yield energy energy_content",
    "attack_probability": "p preference acceptance_probability",
    "mortality": "m d death death_rate mortality_rate",
    "diet": "strategy diet_choice foraging foraging_strategy",
    "precision": "μ mu steepness",
    "movement": "dispersal migration",
    "aggregation": "k clumping dispersion overdispersion clumping_parameter",
    "travel_time": "τ tau travel",
    "leaving_rule": "rule strategy stopping_rule departure_rule",
    "giving_up_time": "gut",
    "offspring": "births fecundity young",
    "after": "delay wait waiting_time handling_time",
    "chance": "probability p",
    "when": "if condition",
    "meets": "partner encounters eats",
}


class Likeness(IntEnum):
    SAME = 0  # but for capitals, spaces and dashes
    SYNONYM = 1
    MISSPELT = 2


def squeezed(word: str) -> str:
    return re.sub(r"[\W_]", "", word.casefold())


_WORDS = {key: set(map(squeezed, words.split())) for key, words in _SYNONYMS.items()}


def meant(word: str, keys: Iterable[str]) -> tuple[Likeness, str] | None:
    """Which of `keys` a word stands for, and how surely."""
    return _meant(squeezed(word)[:80], tuple(keys))


@lru_cache(maxsize=4096)
def _meant(word: str, keys: tuple[str, ...]) -> tuple[Likeness, str] | None:
    spellings = [(squeezed(key), key) for key in keys]
    synonyms = [(other, key) for _, key in spellings for other in _WORDS.get(key, ())]
    for likeness, known in ((Likeness.SAME, spellings), (Likeness.SYNONYM, synonyms)):
        for spelling, key in known:
            if spelling == word:
                return likeness, key
    # Short synonyms are too like one another to be told from a slip.
    near = dict([pair for pair in synonyms if len(pair[0]) > 7] + spellings)
    closest = get_close_matches(word, near, n=1, cutoff=0.74)
    return (Likeness.MISSPELT, near[closest[0]]) if closest else None
