"""Longitudes and latitudes with a hemisphere, or with minutes and seconds."""

import re

_NUMBER = r"\d+(?:[.,]\d+)?"
_PARTS = re.compile(
    rf"({_NUMBER})(?:(?:\s*[°º˚o*d:-]\s*|\s+)(?:({_NUMBER})"
    rf"(?:(?:\s*['′’´m:-]\s*|\s+)(?:({_NUMBER})\s*(?:[\"″”s]|['′’´]{{2}})?)?)?)?)?"
)
_LETTER_INSIDE = re.compile(r"(\d{1,3}) ?([NSEW]) ?(\d\d)[ '′]?(\d\d(?:[.,]\d+)?)?[\"″']*")
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)")
#: As NMEA has them.
_PACKED_MINUTES = re.compile(r"(\d{2,3})(\d\d[.,]\d+)")
_NAMES = {
    **dict.fromkeys(("n", "north", "nord", "norte"), "N"),
    **dict.fromkeys(("s", "south", "sud", "süd", "sur", "sul"), "S"),
    **dict.fromkeys(("e", "east", "est", "este", "ost", "oost"), "E"),
    **dict.fromkeys(("w", "west", "ouest", "oeste", "ovest"), "W"),
}


def hemisphere_of(word: str) -> str:
    """N, S, E or W; empty for any other word. A bare O is east in German and west in French."""
    return _NAMES.get(word.strip(" .").lower(), "")


def degrees_of(text: str, hemispheres: str) -> float | None:
    """The angle of the likes of ``48°29'39.5"N``, ``W 9 12.9``, ``9E1254`` and ``482939N``."""
    text, letter = text.strip()[:80], ""
    for word, sign in (("deg(rees?)?", "°"), ("min(utes?)?", "'"), ("sec(onds?)?", '"')):
        text = re.sub(rf"(?i)(?<=\d) ?{word}\b\.?", sign, text)
    # As 48.29.42N, and the surveyor's 48°29'42".5.
    text = re.sub(r"^(\d{1,3})\.(\d\d)\.(?=\d\d(?:[.,]\d+)? ?[NSEW]$)", r"\1 \2 ", text)
    text = re.sub(r"""(?<=\d)("|″|'')([.,]\d+)""", r"\2\1", text)
    if inside := _LETTER_INSIDE.fullmatch(text):
        text, letter = f"{inside[1]} {inside[3]} {inside[4] or 0}", inside[2]
    elif (first := re.match(r"[^\W\d]+", text)) and (letter := hemisphere_of(first[0])):
        text = text[first.end() :].strip()
    elif last := re.search(r"[NSEW]$|[^\W\dº]+$", text):
        # In 48d29m39s, the s is seconds.
        word = last[0][1:] if re.search(r"\dm ?[\d.,]+s[NSEW]?$", text) else last[0]
        if letter := hemisphere_of(word):
            text = text.removesuffix(word).strip()
    negative = text.startswith(("-", "−"))
    if letter and (letter not in hemispheres or (negative and letter in "NE")):
        return None
    text = text[1:].strip() if negative or text.startswith("+") else text
    packed = _PACKED.fullmatch(text) or _PACKED_MINUTES.fullmatch(text)
    match = (packed if letter else None) or _PARTS.fullmatch(text)
    # A dash parts the minutes from the degrees; at the end it may be a minus sign.
    if match is None or (text.endswith("-") and not letter):
        return None
    parts = [float(part.replace(",", ".")) for part in match.groups() if part]
    if any(part >= 60.0001 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    angle = sum(part / 60**place for place, part in enumerate(parts))
    return -angle if negative or letter in ("S", "W") else angle
