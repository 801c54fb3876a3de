"""Problems that users can mend. The command line prints these without a traceback."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place and the fix. Exit status 2."""


class Unfit(InputError):
    """A sample cannot stand for this population. `reason` says why, as a clause."""

    def __init__(self, source: str, reason: str) -> None:
        super().__init__(source, reason)
        self.reason = reason

    def __str__(self) -> str:
        return (
            f"{self.args[0]}: a sample cannot stand for this population, as {self.reason}. "
            "Use --engine mesa."
        )


class RunError(RuntimeError):
    """Valid input whose result could not be computed or written. Exit status 1."""


class InputWarning(UserWarning):
    """Input that was accepted, but may not mean what its author intended."""


def disk_advice(error: OSError) -> str:
    """What to do about a file that could not be written."""
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return "Free some space, or choose another folder." if full else "Choose another folder."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.strip().lower(), lowered, n=1):
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices)}."
