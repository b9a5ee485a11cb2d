"""Puts quotes round each pasted matrix that YAML would refuse, or run into one line.

Every line keeps its number. config/tables/pasted.py reads what the quotes hold.
"""

from __future__ import annotations

import json
import re

CALL = r"(?:\w{1,9}\.)?(?:array|asarray|[mM]atrix)\("
_MATRIX_KEY = "(?:payoffs|bimatrix|mutation|spontaneous)"
_OPENING = re.compile(
    r"""(?<![^\s\[{,])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*)"""  # passed over
    rf"|{_MATRIX_KEY}:\s+(?P<rows>\[(?:[^\[\],:\n]*\n[^\[\],:]*|[^\[\]:;#]*;[^\[\]:]*)\])"
    r"|(?:\A|:\s|[\[,]|-[ ])\s{0,200}(?:"
    rf"(?P<nested>{CALL}\s*[\[(]|\{{\s*\{{|\[\s*\[[^\[\]]*\]\s*\[)"
    r"|(?P<latex>(?:(?:\$+|\\\[)\s*)?(?:\\left[(\[]\s*)?\\begin\{))"
)
_LATEX_END = re.compile(r"\\end\{\w+\}(?:\s*\\right[)\]])?(?:\s*(?:\$+|\\\]))?")
_KEY = re.compile(r"( *[^\s:#][^:#]*:)(?:[ \t]+|$)(.*)")
_ROW = re.compile(r"""(?![ \t]*(?:- |[\[{"'|>&*!?]))[^:]*[^\s:][\s,;]+[^\s:][^:]*""")
_NUMBERS = re.compile(r"[-−+\d\s.,;/eE]+")


def quote_matrices(lines: list[str]) -> list[str]:
    text, pieces, done, position = "\n".join(_quote_bare_rows(lines)), [], 0, 0
    while found := _OPENING.search(text, position):
        position = found.end()
        if found.lastgroup is None:
            continue
        start = found.start(found.lastgroup)
        if (end := _end(text, start, found.lastgroup == "latex")) is None:
            break
        matrix = text[start:end]
        pieces += [text[done:start], _quoted(matrix), "\n" * matrix.count("\n")]
        done = position = end
    return "".join([*pieces, text[done:]]).split("\n")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _end(text: str, start: int, latex: bool) -> int | None:
    if latex:
        return found.end() if (found := _LATEX_END.search(text, start)) else None
    depth = 0
    for sign in re.compile(r"\s#.*|([(\[{])|([)\]}])").finditer(text, start):
        depth += bool(sign[1]) - bool(sign[2])
        if depth == 0:
            # A transpose or a factor stays with its matrix, so that it is refused and not lost.
            return sign.end() + len(re.split(r"[,\]}\n]|\s#", text[sign.end() :][:200])[0].rstrip())
    return None


def _quote_bare_rows(lines: list[str]) -> list[str]:
    """Rows on lines of their own after a key: of numbers, or of anything where a matrix belongs."""
    lines = list(lines)
    bare = [re.sub(r"(^|\s)#.*", "", line) for line in lines]
    for k, line in enumerate(bare):
        if not (key := _KEY.fullmatch(line)) or (key[2] and not _is_row(key[2])):
            continue
        end = k + 1
        while end < len(lines) and (not bare[end].strip() or _is_row(bare[end])):
            end += 1
        rows = [row for row in [key[2], *bare[k + 1 : end]] if row.strip()]
        expected = re.fullmatch(rf" *{_MATRIX_KEY}:", key[1])
        if len(rows) > 1 and (expected or all(map(_is_numbers, rows))):
            lines[k:end] = [f"{key[1]} {_quoted(chr(10).join(rows))}", *[""] * (end - k - 1)]
    return lines


def _is_row(line: str) -> bool:
    foreign = re.search(rf"[\[\]{{}}\\$]|{CALL}", line)
    return ":" not in line and not foreign and bool(_ROW.fullmatch(line))


def _is_numbers(row: str) -> bool:
    """A sum that runs over several lines has spaces round its signs, and is no row."""
    return bool(_NUMBERS.fullmatch(row)) and not re.search(r"[-−+/](\s|$)", row)
