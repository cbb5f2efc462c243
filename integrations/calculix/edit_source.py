"""Copies one of ccx's source files, with the calls to slrf put in. The places are found by what the code says."""

import argparse
import re
import sys
from pathlib import Path

from edits import EDITS, Edit

COMMENT_OR_LITERAL = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", re.DOTALL)
# Every byte stands for itself.
ENCODING = "latin-1"


class Misfit(Exception):
    """The source is not what the edits are made for."""


def without_comments(source: str) -> str:
    """The rest keeps its position."""
    return COMMENT_OR_LITERAL.sub(lambda found: " " * len(found[0]) if found[0][0] == "/" else found[0], source)


def pattern_of(anchor: str) -> str:
    def piece(token: str) -> str:
        if token == "...":
            return r"[^{}]*?"
        return rf"\b{token}\b" if token.isidentifier() or token.isdigit() else re.escape(token)

    return r"\s*".join(map(piece, re.findall(r"\.\.\.|\w+|\S", anchor)))


def position_of(anchor: str, code: str, start: int = 0) -> int:
    places = [found.start() for found in re.compile(pattern_of(anchor)).finditer(code, start)]
    if not places:
        raise Misfit(f"`{anchor}` is missing")
    if len(places) > 1:
        raise Misfit(f"`{anchor}` occurs {len(places)} times, not once")
    return places[0]


def edited(source: str, edits: list[Edit]) -> str:
    code = without_comments(source)
    if "ccx_slrf" in code:
        raise Misfit("it calls slrf already")
    insertions = [
        (position_of(edit.anchor, code, position_of(edit.beyond, code) if edit.beyond else 0), edit.insertion)
        for edit in edits
    ]
    for position, insertion in sorted(insertions, reverse=True):
        source = source[:position] + insertion + source[position:]
    return '#include "ccx_slrf.h"\n' + source


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("original", type=Path, help=" or ".join(EDITS))
    parser.add_argument("copy", type=Path)
    arguments = parser.parse_args()
    if arguments.original.name not in EDITS:
        parser.error(f"there are no edits for {arguments.original.name}")
    try:
        source = arguments.original.read_text(ENCODING)
        arguments.copy.write_text(edited(source, EDITS[arguments.original.name]), ENCODING)
    except Misfit as misfit:
        print(f"{arguments.original} does not fit the edits for CalculiX 2.20 to 2.23: {misfit}", file=sys.stderr)
        return 1
    except OSError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
