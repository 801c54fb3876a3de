"""Lesson 1 as a script: intake against prey density, at three handling times."""

from pathlib import Path

import matplotlib.pyplot as plt

import foragesim
from foragesim.app.lessons import LESSONS

lesson = LESSONS["handling"]
print(lesson, end="\n\n")

plt.style.use("tableau-colorblind10")
figure, axis = plt.subplots(layout="constrained")
for label, scenario in lesson.variants():
    table = foragesim.response(scenario, [0.5, 1, 2, 4, 8, 12, 16]).response
    (line,) = axis.plot(table["density"], table["predicted"], alpha=0.4, lw=3)
    axis.plot(table["density"], table["observed"], "o", color=line.get_color(), label=label)
    last = table.iloc[-1]
    print(f"{label}: at density 16, intake {last.observed:.2f}; Holling {last.predicted:.2f}")

axis.set(title=lesson.heading, xlabel="prey density", ylabel="intake per predator", ylim=(0, 4.2))
axis.legend(title="dots: agents; lines: equations")
Path("results").mkdir(exist_ok=True)
figure.savefig("results/lesson-1.png", dpi=150)
print("Open results/lesson-1.png")
