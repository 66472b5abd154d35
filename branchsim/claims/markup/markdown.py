"""Walking through Markdown, whose mathematics is handed on as LaTeX."""

import re
from bisect import bisect_right
from itertools import accumulate

from markdown_it import MarkdownIt

from branchsim.claims.markup import limits
from branchsim.claims.markup.latex import Walker
from branchsim.claims.markup.passages import MARK, Passage
from branchsim.claims.markup.stream import File, Token

_IN_PARAGRAPH = r"(?:[^\n]|\n(?![ \t>]*(?:\n|\$\$|\\begin|\\\[)))"
_LONGEST = "{0,2000}"  # of code or mathematics within prose, so that a stray mark costs little
_MARKS = re.compile(
    rf"""
      (?P<comment><!--)
    | <(?P<tag>pre|code|script|style)\b[^>\n]{_LONGEST}>
    | (?<!`)(?P<ticks>`++){_IN_PARAGRAPH}{_LONGEST}?(?<!`)(?P=ticks)(?!`)
    | (?P<inclusion>\{{\{{<[ ]*include\b|^[ \t]*(?:--8<--|!include\b))
    | (?P<dollars>\$\$)
    | \$(?P<formula>(?![\s$])(?:\\.|[^$\n\\]){_LONGEST}+(?<!\s))\$(?!\d)
    | (?P<bracket>\\\\?)\[
    | \\begin\s*\{{(?P<environment>\w+\*?)\}}
    | ^[ \t]*+(?P<raw>\\[A-Za-z])
    | \\[^\n]
    """,
    re.VERBOSE | re.MULTILINE,
)
_OURS = re.compile(rf"\s*{MARK}(.*)", re.IGNORECASE | re.DOTALL)
_COMMENT = re.compile(rf"<!--(?:{MARK}([^\n]*?)|.*?)-->", re.IGNORECASE | re.DOTALL)
_END_OF_PARAGRAPH = re.compile(r"\n[ \t>]*\n|\Z")
_END_OF_RAW = re.compile(r"\n[ \t]*(?=\n|<!--|\$\$|```|~~~)|\Z")
_DEFINES = re.compile(r"\\(?:(?:re)?newcommand|[gex]?def|let|Declare\w+)\b")
_LABEL = re.compile(r"[ \t]*\{#([^\s}]+)[^}\n]*\}")
_RELATION = re.compile(r"[=\\<>≤≥≈]")
_NEAR = 200
_NOT_FOLLOWED = "The file that this includes was not read. Give it as an argument, and skip this."
_ADMONITION = re.compile(r"[ \t]*(?:!!!|\?\?\?|===|:::)")


def read_markdown(text: str, name: str, walker: Walker) -> None:
    _Scanner(text, name, walker).scan()


class _Scanner:
    def __init__(self, text: str, name: str, walker: Walker) -> None:
        self._text, self._name, self._walker = text, name, walker
        self._lines = text.split("\n")
        self._starts = [0, *accumulate(len(line) + 1 for line in self._lines)]
        self._absent: set[str] = set()  # closers that were looked for in vain
        self._paragraph_end = 0

    def scan(self) -> None:
        at = 0
        for first, last, formula in [*self._code(), (len(self._lines), len(self._lines), None)]:
            while found := _MARKS.search(self._text, at, self._starts[first]):
                at = self._follow(found)
            if at <= self._starts[first]:  # or it only looked like code, inside a display
                at = self._starts[last]
                if formula is not None:
                    self._hand_on(f"\\[\n{formula}\n\\]", self._starts[first])

    def _code(self) -> list[tuple[int, int, str | None]]:
        """The lines of each block of code, and its content if that is mathematics."""
        blocks = []
        in_admonition = False  # whose content is indented, and is no code
        for token in MarkdownIt("commonmark").disable(["inline", "html_block"]).parse(self._text):
            first, last = token.map or (0, 0)
            if token.type == "fence":
                is_math = re.match(r"[\s{.]*math\b", token.info, re.IGNORECASE)
                blocks.append((first, last, token.content if is_math else None))
            elif token.type == "code_block" and not in_admonition:
                blocks.append((first, last, None))
            elif token.type == "inline":
                in_admonition = bool(_ADMONITION.match(token.content))
        return blocks

    def _follow(self, found: re.Match[str]) -> int:
        """Deal with what starts here, and say where it ends."""
        text, start, inside = self._text, found.start(), found.end()
        if found["comment"]:
            return self._comment(found)
        if found["tag"]:
            return self._after(f"</{found['tag']}>", found) or inside
        if found["dollars"]:
            return self._display(found, "$$")
        if found["bracket"]:
            return self._display(found, f"{found['bracket']}]")
        if found["inclusion"]:
            self._lose(found, _NOT_FOLLOWED)
        elif found["formula"] and _DEFINES.match(found["formula"]):
            self._hand_on(f"${found['formula']}$", start)
        elif found["environment"]:
            end = self._after(rf"\end{{{found['environment']}}}", found)
            if end:
                self._hand_on(self._unquoted(start, end), start)
            else:
                self._lose(found)
            return end or inside
        elif found["raw"]:
            if text.startswith(r"\begin", found.start("raw")) and found.start("raw") > start:
                return found.start("raw")
            end = _first(_END_OF_RAW, text, inside)
            self._hand_on(text[start:end], start)
            return end
        return inside

    def _after(self, closer: str, opener: re.Match[str]) -> int | None:
        end = -1 if closer in self._absent else self._text.find(closer, opener.end())
        if end < 0:
            self._absent.add(closer)
            return None
        return end + len(closer)

    def _lose(self, opener: re.Match[str], why: str = "This is never closed. Add its end.") -> None:
        at = Token(opener[0], self._name, self._line(opener.start()))
        self._walker.lose(at, why)

    def _comment(self, opener: re.Match[str]) -> int:
        if not (end := self._after("-->", opener)):
            return opener.end()
        if ours := _OURS.match(self._text, opener.end(), end - len("-->")):
            for below, line in enumerate(ours[1].split("\n")):
                if words := re.sub(f"^{MARK}", "", line, flags=re.IGNORECASE).strip():
                    place = self._line(ours.start(1)) + below
                    self._walker.add(Passage("comment", self._name, place, words))
        return end

    def _display(self, opener: re.Match[str], closer: str) -> int:
        text, start, inside = self._text, opener.start(), opener.end()
        line = self._lines[self._line(start) - 1]
        stands_alone = len(line) < _NEAR and line.strip(" \t>") == opener[0]
        if self._paragraph_end < inside:
            self._paragraph_end = _first(_END_OF_PARAGRAPH, text, inside)
        limit = inside + limits.DISPLAY_LENGTH
        end = text.find(closer, inside, limit if stands_alone else min(limit, self._paragraph_end))
        if closer != "$$" and not stands_alone and not _RELATION.search(text, inside, max(end, 0)):
            return inside  # it is Markdown's way to write a bracket
        if end < 0:
            self._lose(opener)
            return inside
        label = _LABEL.match(text, end + len(closer))
        body = self._unquoted(inside, end) + (rf" \label{{{label[1]}}}" if label else "")
        self._hand_on(f"\\[{body}\n\\]", start)
        return end + len(closer)

    def _unquoted(self, start: int, end: int) -> str:
        """The text without the marks of the quotation that it starts in."""
        before = self._lines[self._line(start) - 1][:_NEAR]
        depth = before[: len(before) - len(before.lstrip(" \t>"))].count(">")
        return re.sub(rf"\n(?:[ \t]*>){{0,{depth}}}", "\n", self._text[start:end])

    def _hand_on(self, latex: str, start: int) -> None:
        def as_latex(comment: re.Match[str]) -> str:
            return f"% branchsim: {comment[1]}" if comment[1] else "\n" * comment[0].count("\n")

        file = File(_COMMENT.sub(as_latex, latex), self._name, self._line(start))
        self._walker.read(file, is_markdown=True)

    def _line(self, at: int) -> int:
        return bisect_right(self._starts, at)


def _first(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.search(text, start)
    return found.start() if found else len(text)
