"""Numbers as people type them: with units, as fractions, with a decimal comma."""

import re

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_POWER = r"10\s*(?:\^|\*\*)\s*\(?(?P<power>[-+]?\d{1,2})\)?"
_QUANTITY = re.compile(
    rf"(?:(?P<number>{_NUMBER})(?:\s*/\s*(?P<below>{_NUMBER}))?)??"
    rf"(?:(?(number)\s*[x×*]\s*){_POWER})?"
    # Words that change the number, as in "2 million" or "1 per 5 days", are no unit.
    r"\s*(?P<unit>%|(?!(?:k|thousand|[mb]illion)\b|x\d)(?:/\s*)?[A-Za-zµμ°](?:(?! \d)[^*+])*)?"
)


def number_advice(text: str) -> str:
    """A sentence that says what to write for `text`. Nothing is ever read in this way."""
    text = text.strip().replace("\u2212", "-")[:80]
    if grouped := re.fullmatch(r"([1-9]\d{0,2})((?:[,' ]\d{3})+)", text):
        whole = re.sub(r"\D", "", text)
        decimal = f", or {text.replace(',', '.')} with a point" * (grouped[2].count(",") == 1)
        return f"Write {whole}, with no thousands separator{decimal}."
    pointed = re.sub(r"^(-?\d+),(?!\d{3}\D)(\d+)(?![\d,.])", r"\1.\2", text)
    found = _QUANTITY.fullmatch(pointed)
    if not (found and (found["number"] or found["power"])) or float(found["below"] or 1) == 0:
        if re.fullmatch(rf"{_NUMBER}(?:\s*,\s*{_NUMBER})+", text):
            return f"Give one number or, where a list is allowed, write [{text}]."
        return "Give one number, such as 0.5."
    value = float(found["number"] or 1) / float(found["below"] or 1)
    value *= 10.0 ** int(found["power"] or 0)
    if found["unit"] == "%":
        return f"Write {value / 100:.12g}, a share of 1."
    if found["unit"]:
        return (
            f"Write {value:.12g}, without the unit. Nothing is converted, so give all times, rates "
            "and densities in the same units."
        )
    if found["below"] or found["power"]:
        return f"Write {value:.12g}: arithmetic is not worked out."
    return f"Write {value:.12g}, with {'a point' if pointed != text else 'no quotes'}."
