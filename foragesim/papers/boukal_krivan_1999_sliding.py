"""Boukal & Křivan 1999: the formulas for sliding, against the general solver's numbers."""

import numpy as np

from foragesim.meanfield.classical.model import equations
from foragesim.papers.computations import PARTIAL, bundled
from foragesim.papers.exhibits import Effort, Findings, formula
from foragesim.scenarios.parameters import Parameters


def along_the_threshold(_: Effort) -> Findings:
    pairs = []
    for name in ("alternative-food", "alternative-food-rich"):
        scenario = bundled(name)
        p = Parameters.of(scenario)
        (e1, e2), h2 = p.conversion[:, 0], p.handling_time[1, 0]
        star = e2 / (p.search_rate[0, 0] * e1 * h2)
        for x3 in (1.2, 2.0, 2.8):
            ours = equations(scenario).rates(PARTIAL, [star, p.initial[1], x3])
            pairs.append(([0, e2 / h2 - p.mortality[0]], ours[::2]))
    yield formula("eq. 8", "While sliding, prey rest and predators grow at e₂/h₂ − m.", pairs)


def between_patches(effort: Effort) -> Findings:
    random, bounds, fields, shares = effort.random(), [], [], []
    for _ in range(effort.count(100, 15)):
        a2, a1 = np.sort(random.uniform(0.2, 2, 2))
        l1, l2, m1, m2 = random.uniform(0.3, 2, 4)
        values = {"predator.mortality": [m1, m2]}
        for name, a, search in (("first", a1, l1), ("second", a2, l2)):
            values |= {f"prey.{name}.growth_rate": a, f"prey.{name}.search_rate": search}
            values[f"prey.{name}.conversion"] = 1 / search  # the paper's rescaling
        model = equations(bundled("patch-choice", values))
        x1 = max(m1 - m2, 0) + random.uniform(0.2, 3)
        x2 = x1 + m2 - m1
        g1 = (x1 * (a2 - a1) + a2 * (m2 - m1)) / (l2 * x2)
        g2 = (a1 - a2) / l1 + a2 * (m1 - m2) / (l1 * x1)
        ours = []
        for patch in (1, 0):  # x₁′ − x₂′ is linear in the predators, so two values give its zero
            one, two = (model.rates(((patch,),), [x1, x2, x3]) @ [x1, -x2, 0] for x3 in (1.0, 2.0))
            ours.append(1 + one / (one - two))
        bounds.append(([g1, g2], ours))
        x3 = max(g1, g2) + random.uniform(0.1, 3)
        rates = model.rates(PARTIAL, [x1, x2, x3])
        divisor = x1 * (l1 + l2) + l2 * (m2 - m1)
        prey = x1 * (m1 - m2 - x1) * (l1 * l2 * x3 - a1 * l2 - a2 * l1) / divisor
        fields.append(([prey, (x1 - m1) * x3], rates[::2] * [x1, x3]))
        u1 = (a1 * x1 + (m1 - m2 - x1) * (a2 - l2 * x3)) / (divisor * x3)
        shares.append((u1, (a1 - rates[0]) / (l1 * x3)))
    yield formula("eq. 11", "The edges g₁ and g₂ of the sliding domain.", bounds)
    yield formula("eq. 12", "The motion within the sliding domain.", fields)
    yield formula("section 4", "The share u₁ of predators in patch 1 while sliding.", shares)
