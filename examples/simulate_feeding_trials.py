"""Makes feeding-trials-simulated.csv: individual predators with known traits, and no real animals.

    python examples/simulate_feeding_trials.py > trials.csv
    foragesim fit trials.csv --prey-replaced no

Each trial is one replicate of the exact engine. Prey are not replaced, and time is in hours.
"""

import itertools

from foragesim.fitting.replay import Forager

FORAGER = Forager(search_rate=0.02, handling_time=0.5)
PREDATORS, PREY, HOURS, REPEATS = (1, 2, 4), (5, 10, 20, 40, 80, 160, 320), 24, 8

print("origin,Npredator,Nprey,Nconsumed,Time (h)")
for treatment, (predators, prey) in enumerate(itertools.product(PREDATORS, PREY)):
    design = (prey, predators, HOURS)
    for eaten in FORAGER.eaten(design, False, REPEATS, seed=1, stream=treatment):
        print(f"simulated,{predators},{prey},{eaten:.0f},{HOURS}")
