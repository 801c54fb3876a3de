"""Lesson 2 as a script: the preference for poor prey against the density of good prey."""

from pathlib import Path

import matplotlib.pyplot as plt

import foragesim
from foragesim.app.lessons import LESSONS

lesson = LESSONS["all-or-nothing"]
print(lesson, end="\n\n")

figure, axes = plt.subplots(3, sharex=True, figsize=(6.4, 6), layout="constrained")
for axis, (label, scenario) in zip(axes, lesson.variants(), strict=True):
    model = foragesim.solve(scenario).meanfield
    agents = foragesim.simulate(scenario, engine="mesa", replicates=1).agents
    good = agents["good"].rolling(2).mean()  # a preference is measured between two samples
    axis.plot(model["good"], model["preference_poor"], alpha=0.4, lw=3, label="equations")
    axis.plot(good, agents["preference_poor"], ".", color="C0", label="agents")
    axis.set(title=label, ylabel="preference for poor")
    refused = good[agents["preference_poor"] < 0.5].min()
    print(f"{label}: poor prey are refused from a density of {refused:.1f} good prey")

figure.suptitle(lesson.heading)
axes[-1].set_xlabel("density of good prey")
axes[0].legend()
Path("results").mkdir(exist_ok=True)
figure.savefig("results/lesson-2.png", dpi=150)
print("Open results/lesson-2.png")
