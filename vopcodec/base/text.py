"""Names come from other people's files, and must stay text on a terminal and in a spreadsheet."""

import re

# Control characters, those that turn the text's direction, and the stand-ins for bytes that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    """On one line, with escapes such as \\x1b."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def csv_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running it as a formula."""
    return "'" * text.lstrip().startswith(_FORMULA_STARTS) + printable(text)
