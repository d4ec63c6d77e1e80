"""Tables for LaTeX. Whatever comes from the user is escaped."""

import re
import unicodedata

from wdsmoo.common.text import visible

_COMMANDS = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"{\ttfamily\char34}",  # babel makes it a shorthand in many languages
    "[": "{[}",  # after a row's end, LaTeX would read it as an optional length
    "*": "{*}",
}
_LIGATURE = re.compile(r"([-',])(?=\1)")


def escaped(text: str) -> str:
    line = visible(unicodedata.normalize("NFC", " ".join(text.split())))
    return _LIGATURE.sub(r"\1{}", line.translate(str.maketrans(_COMMANDS)))


def table(rows: list[list[str]], caption: str) -> str:
    """The first row is the header."""
    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in rows)
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{escaped(caption)}}}",
            r"\footnotesize\setlength{\tabcolsep}{3pt}",  # a summary has nine columns
            rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}",
            "\\end{table}\n",
        ]
    )


def document(tables: list[str]) -> str:
    """The tables as a file to input, under a comment that says what they need."""
    text = "\n".join(tables)
    needs = [r"% Needs \usepackage{booktabs}"]
    if not text.isascii():
        needs.append(
            r"% UTF-8. Accents need \usepackage[T1]{fontenc}; other scripts, a font that has them"
        )
    return "\n".join([*needs, "", text])
