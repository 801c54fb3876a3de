"""Lesson 3 as a script: prey held at the threshold, and the partial preference that holds them."""

from pathlib import Path

import matplotlib.pyplot as plt

import foragesim
from foragesim.app.lessons import LESSONS

lesson = LESSONS["sliding"]
print(lesson, end="\n\n")

figure, axes = plt.subplots(2, sharex=True, layout="constrained")
for label, scenario in lesson.variants():
    model = foragesim.solve(scenario).meanfield.set_index("time")
    agents = foragesim.simulate(scenario, replicates=32).agents.groupby("time").mean()
    for axis, column in zip(axes, ["preferred", "preference_alternative"], strict=True):
        (line,) = axis.plot(model[column], alpha=0.3, lw=4)
        axis.plot(agents[column], color=line.get_color(), label=label)
    seen, predicted = (each.loc[2:4, "preference_alternative"].mean() for each in (agents, model))
    print(f"{label}: from time 2 to 4, preference {seen:.2f}; equations {predicted:.2f}")

axes[0].set(title=lesson.heading, ylabel="preferred prey")
axes[1].set(xlabel="time", ylabel="preference for alternative")
axes[0].legend(title="thin: mean of 32 runs; pale: equations")
Path("results").mkdir(exist_ok=True)
figure.savefig("results/lesson-3.png", dpi=150)
print("Open results/lesson-3.png")
