"""The lecturer's notes: each lesson's answers, beside what its recordings showed."""

import pandas as pd

from foragesim.app.menu import Entry
from foragesim.report.page import Page, Section, settings_section

_LEAD = (
    "Post handout.html, and keep this page. Students open that file in a browser, on a laptop or "
    "a phone. It needs no network, and sends nothing.",
    "Every run in it was recorded from simulated individuals. They never see the equations, which "
    "are drawn as dashes. The figures in the tables below are measured from those recordings.",
)
_IN_CLASS = (
    "Allow about ten minutes for a lesson: ask for a show of hands on the prediction, let pairs "
    "make the change, and then discuss. The answers are inside the hand-out, so it is no exam."
)


def notes_page(entries: list[Entry], runs: pd.DataFrame) -> Page:
    sections = []
    for entry in entries:
        table = runs.loc[runs["name"] == entry.name, ["settings", "finding"]]
        table.columns = ["settings", "what the recording shows"]
        if not (lesson := entry.lesson):
            scenario = entry.plan.scenario
            sections += [Section(scenario.label, [table]), settings_section(scenario, seeded=False)]
            continue
        steps = {
            "Ask": lesson.question,
            "Try": lesson.change,
            "Answer": f"{lesson.choices[lesson.right - 1]}. {lesson.look_for}",
            "Why": lesson.why,
            "Equation": f"{', '.join(lesson.equation.splitlines())}. {lesson.symbols}",
            "Pitfall": lesson.pitfall,
            "Discuss": "{} Answer: {}".format(*lesson.discussion),
            "Link": f"handout.html#{entry.name}",
        }
        plan = pd.DataFrame(steps.items(), columns=["step", "in class"])
        sections.append(Section(lesson.heading, [lesson.about, plan, table]))
    lead = [*_LEAD, _IN_CLASS] if entries[0].lesson else _LEAD
    return Page("Notes for the lecturer", lead, sections)
