"""The user's own call, with an option more, for saying what to run next."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from foragesim.report.steps import quoted


@dataclass(frozen=True)
class Call:
    file: str | None  # none for a DataFrame, which only Python can give
    options: Mapping[str, Any]  # by their Python names

    def again(self, **more: Any) -> str:
        options = {k: v for k, v in {**self.options, **more}.items() if v is not None and v != []}
        if self.file is None:
            keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
            return f"foragesim.fit(trials, {keywords})"
        words = ["foragesim fit", quoted(self.file)]
        for name, value in options.items():
            flag = "--model" if name == "models" else f"--{name.replace('_', '-')}"
            if name == "prey_replaced":
                value = "yes" if value else "no"
            for each in value if isinstance(value, list) else [value]:
                words.append(flag if each is True else f"{flag} {quoted(str(each))}")
        return " ".join(words)
