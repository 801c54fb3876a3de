"""Lesson 4 as a script: the share of predators in the first patch."""

from pathlib import Path

import matplotlib.pyplot as plt

import foragesim
from foragesim.app.lessons import LESSONS

lesson = LESSONS["ideal-free"]
print(lesson, end="\n\n")

figure, axis = plt.subplots(layout="constrained")
for label, scenario in lesson.variants():
    model = foragesim.solve(scenario).meanfield.set_index("time")
    agents = foragesim.simulate(scenario, replicates=32).agents.groupby("time").mean()
    (line,) = axis.plot(model["predator_share_1"], alpha=0.3, lw=4)
    axis.plot(agents["predator_share_1"], color=line.get_color(), label=label)
    seen, predicted = (each.loc[2:, "predator_share_1"].mean() for each in (agents, model))
    print(f"{label}: from time 2 on, {seen:.1%} in the first patch; equations {predicted:.1%}")

axis.set(title=lesson.heading, xlabel="time", ylabel="share in the first patch", ylim=(0, 1.05))
axis.legend(title="thin: mean of 32 runs; pale: equations")
Path("results").mkdir(exist_ok=True)
figure.savefig("results/lesson-4.png", dpi=150)
print("Open results/lesson-4.png")
