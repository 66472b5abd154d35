"""Walking through Markdown, whose displays and macros are handed on as LaTeX."""

import re
from collections.abc import Iterator

from markdown_it import MarkdownIt
from pygments.lexers import get_all_lexers

from branchsim.documents import limits
from branchsim.documents.passages import MARK, RELATION_SIGN, Passage
from branchsim.documents.tex.macros import DEFINERS
from branchsim.documents.tex.walker import Walker
from branchsim.notation.places import Source
from branchsim.notation.syntax.symbols import DISPLAYS

_LANGUAGES = {alias for _, aliases, *_ in get_all_lexers(plugins=False) for alias in aliases}
_CODE = _LANGUAGES | {"code", "code-block", "code-cell", "sourcecode", "mermaid", "txt", "csv"}
_INFO = re.compile(r"[\s{.]*([\w+#-]*)\}?(.*)")
_FENCE = re.compile("```+|~~~+")
_OPTION = re.compile(r"\s*:([\w-]+):\s*(.*)")
_CHILD = re.compile(r"\bchild *=")  # R Markdown includes a file with it
_DEEPEST_FENCE = 20

_SHORT = "{0,2000}"  # of what lies within prose, so that a stray mark costs little
_IN_PARAGRAPH = r"(?:[^\n]|\n(?![ \t>]*(?:\n|```|\$\$|\\begin|\\\[)))"
_TEX_COMMANDS = "|".join(map(re.escape, [*DEFINERS, r"\let", r"\input", r"\include"]))
_MARKS = re.compile(
    rf"""
      (?P<comment><!--)
    | <(?P<verbatim>pre|code|style|script)\b(?![^>\n]{_SHORT}math/)[^>\n]{_SHORT}>
    | (?P<inclusion>\{{\{{<[ ]*include\b[^>\n]{_SHORT}>?
        |\{{%-?[ ]*include|\{{include\}}|--8<--|!include\b|!\[\[)
    | (?P<display>\$\$|\\\\?\[|\\begin\s*\{{(?:{"|".join(DISPLAYS)})\*?\}})
    | (?P<tex>(?:(?:\$|\\\()[ ]?)?(?:{_TEX_COMMANDS})(?![A-Za-z]))
    | (?<!`)(?P<ticks>``?)(?!`){_IN_PARAGRAPH}{_SHORT}?(?<!`)(?P=ticks)(?!`) # code
    | (?<!`)(?P<more_ticks>```++)[^\n]{_SHORT}?(?<!`)(?P=more_ticks)(?!`)
    | \$(?![\s$])(?:\\[^[\n]|[^$\n\\]){_SHORT}+(?<!\s)\$(?![\d$])            # inline mathematics
    | \\\((?:\\[^[)\n]|[^$\n\\]){_SHORT}+\\\)
    | </?[A-Za-z][\w-]*(?:\s+[\w:-]+(?:=(?:"[^"$]*"|'[^'$]*'|[\w%.]+))?)*\s*/?> # HTML
    | <?\b(?:https?|ftp|mailto):[^\s$\\]+ | \]\([^\s()$\\]+                  # an address
    | (?:(?<=[])])\{{|\{{[#.:])[^{{}}$\\\n]{_SHORT}\}}                       # attributes
    | ^(?:[ \t]*+(?:[-*+]|\d+\.)?[ \t]*+>)+ | ^[ \t]*+===+(?=[ \t]*$|[ ]") # quotes, headings
    | --?>
    | (?P<relation>{RELATION_SIGN.pattern}|&(?:[lg][te]|equals|asymp);)
    | \\[^\n=<>]
    """,
    re.VERBOSE | re.MULTILINE,
)
_OURS = re.compile(rf"\s*{MARK}(.*)", re.IGNORECASE | re.DOTALL)
_COMMENT = re.compile(rf"<!--(?:{MARK}([^\n]*?)|.*?)-->", re.IGNORECASE | re.DOTALL)
_BLANK_LINE = re.compile(r"\n[ \t>]*\n")
_LABEL = re.compile(r"[ \t]*(?:\{#([^\s}]+)[^}\n]*\}|\(([\w:.-]+)\)[ \t]*$)", re.MULTILINE)
_QUOTE_MARKS = re.compile(r"[ \t>]*")


def read_markdown(source: Source, walker: Walker) -> None:
    """Add the passages of a Markdown text to the walker's."""
    lines = source.text.split("\n")
    _open_fences(lines, source.text, 0, _DEEPEST_FENCE)
    _Scanner(Source("\n".join(lines), source.name), walker).scan()


def _open_fences(lines: list[str], text: str, offset: int, depth: int) -> None:
    """Blank out code in a named language, and make displays of mathematics.

    Any other fence, such as a note, loses only its marks. ``text`` starts on line ``offset``.
    """
    for block in MarkdownIt("commonmark").disable(["inline", "code"]).parse(text):
        if block.type != "fence" or not block.map or not (info := _INFO.match(block.info)):
            continue
        first, end = (offset + line for line in block.map)
        content, language = block.content.split("\n")[:-1], info[1].lower()
        is_closed = end - first == len(content) + 2
        if language == "math" and is_closed:
            argument = info[2] if block.info.startswith("{math}") else ""
            lines[first:end] = [rf"\[{argument}", *_as_latex(content), r"\]"]
        elif language in _CODE and is_closed and not _CHILD.search(block.info):
            lines[first:end] = [""] * (end - first)
        else:
            for mark in (first, end - 1) if is_closed else (first,):
                lines[mark] = _FENCE.sub("", lines[mark], count=1)
            if depth:
                _open_fences(lines, block.content, first + 1, depth - 1)


def _as_latex(fenced: list[str]) -> Iterator[str]:
    """The lines of a fence of mathematics, in which a blank line parts two equations."""
    has_begun = False
    for line in fenced:
        if option := _OPTION.fullmatch(line):
            yield rf"\label{{{option[2]}}}" if option[1] in ("label", "name") else r"\relax"
        elif line.strip():
            has_begun = True
            yield line
        else:
            yield r"\\" if has_begun else r"\relax"


class _Scanner:
    def __init__(self, source: Source, walker: Walker) -> None:
        self._source, self._text, self._name = source, source.text, source.name or ""
        self._walker = walker
        self._absent: set[str] = set()  # closers that were looked for in vain

    def scan(self) -> None:
        at = 0
        while mark := _MARKS.search(self._text, at):
            at = self._follow(mark) or mark.end()

    def _follow(self, mark: re.Match[str]) -> int | None:
        """Deal with what starts here, and say where it ends if that is beyond the match."""
        line = self._source.line_at(mark.start())
        match mark.lastgroup:
            case "comment":
                return self._comment(mark)
            case "verbatim":
                return self._after(f"</{mark['verbatim']}>", mark.end())
            case "display":
                return self._display(mark)
            case "tex":
                return self._tex(mark.start())
            case "inclusion":
                why = "The file that this includes was not read. Name it too, and skip this."
                self._walker.add(Passage("lost", self._name, line, "", why))
            case "relation":
                self._walker.add_loose(self._name, line)
        return None

    def _after(self, closer: str, start: int) -> int | None:
        end = -1 if closer in self._absent else self._text.find(closer, start)
        if end < 0:
            self._absent.add(closer)
        return None if end < 0 else end + len(closer)

    def _comment(self, opener: re.Match[str]) -> int | None:
        end = self._after("-->", opener.end())
        line_start = self._text.rfind("\n", max(opener.start() - 200, 0), opener.start()) + 1
        is_inline = not _QUOTE_MARKS.fullmatch(self._text, line_start, opener.start())
        if end and is_inline and _BLANK_LINE.search(self._text, opener.end(), end):
            return None  # a comment that starts within a paragraph cannot outlast it
        if end and (ours := _OURS.match(self._text, opener.end(), end - len("-->"))):
            for number, line in enumerate(ours[1].split("\n"), self._source.line_at(ours.start(1))):
                if words := re.sub(f"^{MARK}", "", line, flags=re.IGNORECASE).strip():
                    self._walker.comment(Passage("comment", self._name, number, words))
        return end

    def _tex(self, start: int) -> int:
        """Hand on a definition, or another command of TeX's, up to the end of its line."""
        depth, end = 0, min(start + limits.DISPLAY_LENGTH, len(self._text))
        for mark in re.compile(r"\\\[|\$\$|<!--|\\.|[{}\n%]").finditer(self._text, start, end):
            depth += (mark[0] == "{") - (mark[0] == "}")
            if depth <= 0 and mark[0] in ("\n", "%", "$$", r"\[", "<!--"):
                end = mark.start()
                break
        self._hand_on(self._text[start:end], start)
        return end

    def _display(self, opener: re.Match[str]) -> int | None:
        text, start, inside = self._text, opener.start(), opener.end()
        closer = opener[0].replace("[", "]").replace("begin", "end")
        end = text.find(closer, inside, inside + limits.DISPLAY_LENGTH)
        body = text[inside : max(end, 0)]
        may_be_prose = not re.search(r"[=<>≤≥≈\\]", body)
        if closer.endswith("]") and may_be_prose:
            return None  # it is Markdown's way to write a bracket
        # A stray $$ must not make a display of the prose after it.
        if end < 0 or may_be_prose or _BLANK_LINE.search(body.strip()):
            why = "This display holds no equation, or is not closed within its paragraph."
            self._walker.add(Passage("lost", self._name, self._source.line_at(start), "", why))
            is_closed_in_line = end >= 0 and "\n" not in body
            return end + len(closer) if is_closed_in_line else None
        quotes = _QUOTE_MARKS.match(text, text.rfind("\n", max(start - 200, 0), start) + 1, start)
        body = re.sub(rf"\n(?:[ \t]*>){{0,{quotes[0].count('>') if quotes else 0}}}", "\n", body)
        label = _LABEL.match(text, end + len(closer))
        body += rf" \label{{{label[1] or label[2]}}}" if label else ""
        ends = (opener[0], closer) if "begin" in opener[0] else (r"\[", r"\]")
        self._hand_on(f"{ends[0]}{body}\n{ends[1]}", start)
        return end + len(closer)

    def _hand_on(self, latex: str, start: int) -> None:
        def as_latex(comment: re.Match[str]) -> str:
            return f"% branchsim: {comment[1]}" if comment[1] else "\n" * comment[0].count("\n")

        source = Source(_COMMENT.sub(as_latex, latex), self._name, self._source.line_at(start))
        self._walker.read(source, is_markdown=True)
