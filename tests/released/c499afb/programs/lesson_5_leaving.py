"""Lesson 5 as a script: the best leaving rule, and the intake that foragers get by it."""

from pathlib import Path

import matplotlib.pyplot as plt

import foragesim
from foragesim.app.lessons import LESSONS
from foragesim.meanfield.leaving import Patches, best_rule

lesson = LESSONS["leaving"]
print(lesson, end="\n\n")

figure, (rules, intake) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for label, scenario in lesson.variants():
    patches = Patches(scenario.prey.initial, scenario.prey.aggregation)
    rule = best_rule(patches, scenario.predator.travel_time)
    (line,) = rules.step([rule.leaves_at(x) for x in range(12)], range(12), label=label)
    table = foragesim.response(scenario, [1, 2, 5, 10]).response
    intake.plot(table["density"], table["predicted"], color=line.get_color(), alpha=0.4, lw=3)
    intake.plot(table["density"], table["observed"], "o", color=line.get_color())
    row = table.set_index("density").loc[5]
    print(f"{label}: with no find, leave after {rule.leaves_at(0):.0%} of the patch.")
    print(f"  At 5 prey a patch, intake {row.observed:.2f}; equations {row.predicted:.2f}")

figure.suptitle(lesson.heading)
rules.set(xlabel="share of the patch searched on leaving", ylabel="prey found")
intake.set(xlabel="mean prey in a patch", ylabel="intake (dots: agents)")
rules.legend()
Path("results").mkdir(exist_ok=True)
figure.savefig("results/lesson-5.png", dpi=150)
print("Open results/lesson-5.png")
