"""Does optimal foraging make a small predator population safer? `python -m studies.diet_and_risk`

The share of replicates that lose the predator, with the optimal diet and with fixed ones.
"""

import argparse

import foragesim
from foragesim.comparison.fluctuations.tallies import interval

SIZES = {"diet-choice": 100, "diet-permanence": 100, "diet-damping": 100}
FIXED = (0.0, 0.25, 0.5, 0.75, 1.0)  # the chance of attacking the alternative prey
DURATION = 10


def risk(name: str, size: float, attack: float | None, epsilon: float, replicates: int) -> str:
    changes: dict[str, object] = {"duration": DURATION, "samples": 2}
    if attack is not None:
        changes |= {"predator.diet": "fixed", "prey.alternative.attack_probability": attack}
    result = foragesim.simulate(
        foragesim.load(name, changes),
        engine="exact",
        size=size,
        epsilon=epsilon,
        replicates=replicates,
        seed=1,
    )
    lost = result.summary["extinctions"]["predator"]
    low, high = interval(lost, replicates)
    return f"{100 * lost / replicates:.0f} ({100 * low:.0f}–{100 * high:.0f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epsilon", type=float, default=0.03)
    parser.add_argument("--replicates", type=int, default=400)
    options = parser.parse_args()
    print("| scenario | N | optimal |", " | ".join(f"{attack:g}" for attack in FIXED), "|")
    for name, size in SIZES.items():
        cells = (risk(name, size, p, options.epsilon, options.replicates) for p in (None, *FIXED))
        print(f"| `{name}` | {size} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
