"""Walking through LaTeX: which of it is prose, which is displayed, and which is another file."""

import re
from pathlib import Path

from branchsim.documents import limits
from branchsim.documents.passages import OUTSIDE_A_DISPLAY, Passage, instruction
from branchsim.documents.tex.displays import Display
from branchsim.documents.tex.expansion import Expander
from branchsim.documents.tex.files import PACKAGES, Files
from branchsim.documents.tex.prose import Prose
from branchsim.documents.tex.stream import INPUTS, PARAGRAPH, File, Stream, Token, written
from branchsim.notation.places import Source
from branchsim.notation.syntax.symbols import DISPLAYS

_DISPLAYS = (*DISPLAYS, r"\[", "$$")
# \equation and \endequation serve in the definition of an environment.
_OPENERS = {r"\[": r"\[", **{f"\\{name}": name for name in DISPLAYS}}
_CLOSERS = {r"\]": r"\[", **{f"\\end{name}": name for name in DISPLAYS}}
_READS_A_FILE = re.compile(r"\\(?:(?!verbatim|end)[a-z]+[iI]nput|ExecuteMetaData)")


class Walker:
    """Gathers passages from one text after another. Macros carry from each to the next."""

    def __init__(self, root: Path | None = None) -> None:
        self.passages: list[Passage] = []
        self._stream = Stream()
        self._tex = Expander(self._stream, self.lose)
        self.files = Files(self._tex, self.lose, root)
        self._prose = Prose(self._tex, self._report_sign)
        self._display: Display | None = None
        self._is_markdown = False
        self._preamble: int | None = None  # where among the passages one may have begun
        self._length = 0

    def read(self, source: Source, *, is_markdown: bool = False) -> None:
        """In Markdown a display may hold blank lines, and its macros outlive it."""
        self._is_markdown, self._preamble = is_markdown, len(self.passages)
        files = self._stream.files
        files.append(File(source))
        while files:
            if token := self._tex.take():
                self._step(token)
                continue
            if len(files) == 1:
                self._end_paragraph()
            if not files[-1].waiting:
                files.pop()
        for brace in self._stream.unclosed[:1]:
            self.lose(brace, "This { is never closed, so what follows it may be misread.")
        self._stream.unclosed.clear()

    def withdrawn(self) -> set[int]:
        """The identities of the passages that later text has shown to be needless."""
        return set(map(id, self._tex.needless_warnings()))

    def add(self, passage: Passage) -> Passage:
        self.passages.append(passage)
        self._length += len(passage.text)
        if len(self.passages) > limits.DISPLAYS or self._length > limits.MATHEMATICS:
            cause = (
                f"the displays and comments up to here pass the limit of {limits.DISPLAYS:,}, or "
                f"of {limits.MATHEMATICS:,} characters."
            )
            raise limits.past_limit(passage.file, passage.line, cause)
        return passage

    def lose(self, at: Token, why: str) -> Passage:
        """Record that something could not be read here. None of its text is kept."""
        return self.add(Passage("lost", at.file, at.line, "", why))

    def add_loose(self, file: str, line: int) -> None:
        """Record a relation sign outside any display, once for each line."""
        passage = Passage("loose", file, line, "", OUTSIDE_A_DISPLAY)
        if self.passages[-1:] != [passage]:
            self.add(passage)

    def _report_sign(self, sign: Token, is_further_row: bool) -> None:
        goes_on = is_further_row and self.passages and self.passages[-1].kind == "loose"
        if not goes_on and not self._stream.files[-1].is_package:
            self.add_loose(sign.file, sign.line)

    def _step(self, token: Token) -> None:
        text = token.text.removesuffix("*") if token.text[0] == "\\" else token.text
        display = self._display
        if text[0] == "%":
            self.comment(Passage("comment", token.file, token.line, text[1:]))
        elif text in (r"\begin", r"\end"):
            self._environment(token, self._stream.name())
        elif text in _OPENERS:
            self._begin(_OPENERS[text], token)
        elif text in _CLOSERS:
            self._end(_CLOSERS[text], token)
        elif text == "$" and self._takes_second_dollar():
            (self._end if display else self._begin)("$$", token)
        elif text in INPUTS:
            self.files.input(token)
        elif text == r"\includeonly":
            self.files.has_includeonly = True
        elif _READS_A_FILE.fullmatch(text):
            self.lose(token, f"The file that {text} names was not read. Use \\input, or skip this.")
        elif text in PACKAGES:
            self.files.use_packages(token)
        elif text == r"\endinput" or (text == r"\documentclass" and self._stream.files[1:]):
            self._stream.files[-1].may_be_unread = True
            self._preamble = len(self.passages) if text != r"\endinput" else self._preamble
        elif not display:
            self._prose.add(token)
        elif self._cannot_go_on(display, text):
            self._end_paragraph()
        else:
            display.add(token)

    def _cannot_go_on(self, display: Display, text: str) -> bool:
        """Whether the display has lost its end, so that what follows would be prose."""
        ends_paragraph = text == PARAGRAPH and not self._is_markdown
        is_half_closer = text == "$" and display.name == "$$" and not display.depth
        return ends_paragraph or is_half_closer or display.length > limits.DISPLAY_LENGTH

    def comment(self, comment: Passage) -> None:
        """Add a comment for us, with the author's macros written out in its mathematics."""
        if "\\" in comment.text and not instruction(comment.text)[0]:
            tex, outside = self._tex, (self._tex.in_display, self._tex.doubt)
            self._stream.files.append(File(Source(comment.text, comment.file, comment.line)))
            tex.in_display, tex.doubt, tokens = True, "", []
            while token := tex.take():
                tokens.append(token)
            self._stream.files.pop()
            comment = Passage("comment", comment.file, comment.line, written(tokens), tex.doubt)
            tex.in_display, tex.doubt = outside
        if self._display:
            self._display.add_comment(comment)
        else:
            self.add(comment)

    def _takes_second_dollar(self) -> bool:
        """Take the next token if it makes a ``$$``. But ``$a$$b$`` is two inline formulas."""
        following = self._stream.peek()
        if following is None or following.text != "$" or following.is_spaced:
            return False
        is_double = not self._display.depth if self._display else not self._prose.is_in_formula
        return is_double and self._stream.takes("$")

    def _environment(self, token: Token, name: str) -> None:
        opens, plain = token.text == r"\begin", name.removesuffix("*")
        if f"\\end{name}" in self._tex.macros and plain not in DISPLAYS:
            own = [r"\begingroup", f"\\{name}"] if opens else [f"\\end{name}", r"\endgroup"]
            self._stream.put_back(token.like(*own))
        elif name == "document":
            self._document(opens=opens)
        elif name == "math" and not self._display:
            self._stream.put_back(token.like(r"\(" if opens else r"\)"))
        elif opens and plain in self._prose.verbatim and not self._display:
            ending = re.compile(rf"(?s:.*?)\\end\{{{re.escape(name)}\}}")
            if not self._stream.skip_verbatim(ending):
                self.lose(token, f"The end of this {name} was not found. Add it.")
                self._prose.verbatim.discard(plain)  # so that it is looked for only once
        else:
            (self._begin if opens else self._end)(plain, token)

    def _begin(self, name: str, token: Token) -> None:
        if self._display:
            self._display.inner.append(name)
            self._display.print(
                token._replace(text=name if name == r"\[" else rf"\begin{{{name}}}")
            )
        elif name in _DISPLAYS:
            self._prose.end_paragraph()
            self._tex.doubt, self._tex.in_display = "", True
            self._display = Display(name, token, self._stream)
            if not self._is_markdown:
                self._tex.enter("display")
        else:
            self._prose.begin(name)

    def _end(self, name: str, token: Token) -> None:
        display = self._display
        if display and display.inner[-1:] == [name]:
            display.inner.pop()
            display.print(token._replace(text=r"\]" if name == r"\[" else rf"\end{{{name}}}"))
        elif display and name in _DISPLAYS:
            for passage in display.passages(self._tex.doubt):
                self.add(passage)
            self._leave_display(display)
        else:
            self._abandon_display()
            self._prose.end_formula()
            self._tex.leave(name)
            if name in _DISPLAYS:
                self.lose(token, "This ends a display whose start was not found.")

    def _end_paragraph(self) -> None:
        self._abandon_display()
        self._prose.end_paragraph()

    def _abandon_display(self) -> None:
        if self._display:
            why = (
                f"This display is not closed within its paragraph and {limits.DISPLAY_LENGTH:,} "
                "characters. Add its end."
            )
            self.lose(self._display.opener, why)
            self._leave_display(self._display)

    def _leave_display(self, display: Display) -> None:
        self._display, self._tex.in_display = None, False
        self._tex.leave("display")
        self._stream.put_back(display.prose)

    def _document(self, *, opens: bool) -> None:
        """Only the end of the main file hides what follows it."""
        self._end_paragraph()
        files = self._stream.files
        if opens and self._preamble is not None:  # its relation signs were in no body
            preamble = self.passages[self._preamble :]
            self.passages[self._preamble :] = [one for one in preamble if one.kind != "loose"]
            self._preamble, files[-1].may_be_unread = None, False
        elif not opens and len(files) == 1 and self._tex.is_sure:
            files[0].at, files[0].waiting = len(files[0].source.text), []
        elif not opens:
            files[-1].may_be_unread = True
