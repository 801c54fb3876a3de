"""Text for streams that lack Greek letters and signs, as pipes and logs do on Windows."""

import codecs
import io
import re
import sys
import unicodedata

_SPELL_OUT = "foragesim.spell-out"
_SIGNS = {
    **{"−": "-", "–": "-", "—": "--", "×": "x", "÷": "/", "·": "*", "±": "+/-", "√": "sqrt"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "→": "->", "∞": "infinity", "∝": "~"},
    **{"′": "'", "‘": "'", "’": "'", "“": '"', "”": '"', "✓": "yes", "✗": "no", "°": " deg"},
    **{"ß": "ss", "ø": "o", "æ": "ae", "ł": "l", "⁄": "/", "\u200b": ""},
}


def spell_out_symbols() -> None:
    """Have stdout and stderr write `epsilon` where they cannot write ε. UTF-8 is left alone."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not (stream.closed or _is_unicode(stream)):
            stream.reconfigure(errors=_SPELL_OUT)


def printable(text: str) -> str:
    """`text` as stdout can show it, even if stdout was replaced after foragesim was imported."""
    if _is_unicode(sys.stdout):
        return text
    return text.encode(sys.stdout.encoding, _SPELL_OUT).decode(sys.stdout.encoding)


def in_ascii(text: str) -> str:
    return text.encode("ascii", _SPELL_OUT).decode()


def _is_unicode(stream: object) -> bool:
    return str(getattr(stream, "encoding", None) or "utf").lower().startswith("utf")


def _spelling(letter: str) -> str:
    """A letter in ASCII. One that has no such spelling keeps its code, so names stay apart."""
    letters = []
    for part in unicodedata.normalize("NFKD", letter):
        if greek := re.fullmatch(r"GREEK (\w+) LETTER .*?(\w+)", unicodedata.name(part, "")):
            name = greek[2].lower().replace("lamda", "lambda")
            letters.append(name.title() if greek[1] == "CAPITAL" else name)
        elif not unicodedata.combining(part):
            letters.append(_SIGNS.get(part, part))
    spelt = _SIGNS.get(letter, "".join(letters))
    return spelt if spelt.isascii() else letter.encode("ascii", "backslashreplace").decode()


def _is_raised(letter: str) -> bool:
    return bool(letter) and unicodedata.decomposition(letter).startswith("<super>")


def _is_greek(letter: str) -> bool:
    return "\u0391" <= letter <= "\u03c9"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, at = error.object, error.start
    before, letter, after = text[max(at - 1, 0) : at], text[at], text[at + 1 : at + 2]
    spelt = _spelling(letter)
    if _is_raised(letter) and not _is_raised(before):
        spelt = f"^{spelt}"
    if _is_greek(letter):  # λh is "lambda h"
        spelt = " " * (before.isascii() and before.isalpha()) + spelt + " " * after.isalpha()
    return spelt, at + 1


codecs.register_error(_SPELL_OUT, _spell_out)
