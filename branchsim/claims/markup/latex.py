"""Walking through LaTeX: which of it is prose, which is displayed, and which is another file."""

from branchsim.claims.markup import limits
from branchsim.claims.markup.displays import ENVIRONMENTS, Display
from branchsim.claims.markup.expansion import Expander
from branchsim.claims.markup.files import INPUTS, PACKAGES, Files
from branchsim.claims.markup.passages import Passage
from branchsim.claims.markup.prose import Prose
from branchsim.claims.markup.stream import PARAGRAPH, File, Stream, Token

_DISPLAYS = (*ENVIRONMENTS, r"\[", "$$")
# \equation and \endequation serve in the definition of an environment.
_OPENERS = {r"\[": r"\[", **{f"\\{name}": name for name in ENVIRONMENTS}}
_CLOSERS = {r"\]": r"\[", **{f"\\end{name}": name for name in ENVIRONMENTS}}


class Walker:
    """Gathers ``passages`` from one text after another. Macros carry from each to the next."""

    def __init__(self) -> None:
        self.passages: list[Passage] = []
        self._stream = Stream()
        self._tex = Expander(self._stream, self.lose)
        self.files = Files(self._tex, self.lose)
        self._prose = Prose(self._tex, self.add)
        self._display: Display | None = None
        self._is_markdown = False
        self._length = 0

    def read(self, file: File, *, is_markdown: bool = False) -> None:
        """In Markdown a display may hold another, and macros outlive the one that defines them."""
        self._is_markdown = is_markdown
        stream = self._stream
        stream.open(file)
        while stream.files:
            if token := self._tex.take(runs=not self._display):
                self._step(token)
            else:
                stream.close()
        self._abandon_display()
        self._prose.end_paragraph()

    def add(self, passage: Passage) -> None:
        self.passages.append(passage)
        self._length += len(passage.text)
        if len(self.passages) > limits.DISPLAYS or self._length > limits.MATHEMATICS:
            cause = (
                f"the displays and comments up to here pass the limit of {limits.DISPLAYS:,}, or "
                f"of {limits.MATHEMATICS:,} characters."
            )
            raise limits.past_limit(passage.file, passage.line, cause)

    def lose(self, at: Token, why: str, text: str = "") -> None:
        self.add(Passage("lost", at.file, at.line, text or at.text, why))

    def _step(self, token: Token) -> None:
        text = token.text.removesuffix("*") if token.text[0] == "\\" else token.text
        if text in (r"\begin", r"\end"):
            self._environment(token, self._stream.name())
        elif text in _OPENERS:
            self._begin(_OPENERS[text], token)
        elif text in _CLOSERS:
            self._end(_CLOSERS[text], token)
        elif text == "$" and self._is_double(token):
            self._stream.take()
            is_open = self._display and self._display.name == "$$"
            (self._end if is_open else self._begin)("$$", token)
        elif text in INPUTS:
            self.files.input(token)
        elif text in PACKAGES:
            self.files.use_packages(token)
        elif text == r"\endinput":
            self._end_file()
        elif self._display and not self._cannot_be_in(self._display, token):
            self._display.add(token)
        else:
            self._abandon_display()
            self._prose.add(token)

    def _is_double(self, dollar: Token) -> bool:
        """``$a$$b$`` is two formulas in a line of prose."""
        if self._stream.peek(adjacent=True) != "$":
            return False
        if self._display:
            return self._display.depth == 0 or self._display.name == "$$"
        return not self._prose.in_formula or dollar.line > self._prose.line

    def _cannot_be_in(self, display: Display, token: Token) -> bool:
        """A stray $$ would turn all later displays into prose, so it ends with its paragraph."""
        ends_dollars = token.text == PARAGRAPH and display.name == "$$"
        return ends_dollars or display.length > limits.DISPLAY_LENGTH

    def _environment(self, token: Token, name: str) -> None:
        opens, plain = token.text == r"\begin", name.removesuffix("*")
        is_authors = f"\\end{name}" in self._tex.macros and plain not in ENVIRONMENTS
        if name == "document":
            self._document(opens=opens)
        elif is_authors:
            own = [r"\begingroup", f"\\{name}"] if opens else [f"\\end{name}", r"\endgroup"]
            self._stream.put_back(token.like(own))
        elif opens and plain in self._prose.verbatim and not self._display:
            if not self._stream.skip_past(rf"\end{{{name}}}"):
                why = "This never ends, so all after it is hidden. Add its end."
                self.lose(token, why, rf"\begin{{{name}}}")
        else:
            (self._begin if opens else self._end)(plain, token)

    def _begin(self, name: str, token: Token) -> None:
        if name in _DISPLAYS and self._display and not self._is_markdown:
            self._abandon_display(unless_empty=True)
        if self._display:
            return self._display.begin(name, token)
        self._prose.end_paragraph()
        if name not in _DISPLAYS or self._stream.files[-1].is_package:
            return self._prose.begin(name, token)
        self._tex.doubts.clear()
        self._tex.in_display = True
        self._display = Display(name, token, self._stream)
        if not self._is_markdown:
            self._tex.enter("display")
        return None

    def _end(self, name: str, token: Token) -> None:
        display = self._display
        if display and display.is_inside(name):
            display.end(token)
        elif display and name in _DISPLAYS:
            for passage in display.passages(next(iter(self._tex.doubts), "")):
                self.add(passage)
            self._leave_display()
        else:
            self._abandon_display()
            self._prose.end_paragraph()
            if name in _DISPLAYS and not self._stream.files[-1].is_package:
                why = "This ends a display whose start was not found, and which was not read."
                self.lose(token, why, r"\]" if name == r"\[" else rf"\end{{{name}}}")
            self._tex.leave(name)

    def _abandon_display(self, *, unless_empty: bool = False) -> None:
        display = self._display
        if not display or (unless_empty and display.is_empty):
            return
        opener = rf"\begin{{{display.name}}}" if display.name.isalpha() else display.name
        why = f"This display is not closed within {limits.DISPLAY_LENGTH:,} characters."
        why = why if display.length > limits.DISPLAY_LENGTH else "This display is never closed."
        self.lose(display.opener, f"{why} Add its end.", opener)
        self._leave_display()

    def _leave_display(self) -> None:
        self._display, self._tex.in_display = None, False
        self._tex.leave("display")

    def _document(self, *, opens: bool) -> None:
        """A part that can also be compiled by itself ends only its own file."""
        self._abandon_display()
        self._prose.end_paragraph()
        files = self._stream.files
        if opens:
            if not any(file.begins_document for file in files):
                self._tex.settle()
            files[-1].begins_document = True
        elif self._tex.is_sure:
            for file in files[-1:] if files[-1].begins_document else files:
                file.at = len(file.text)

    def _end_file(self) -> None:
        """TeX still reads the rest of the line."""
        file = self._stream.files[-1]
        if self._tex.is_sure and (end := file.text.find("\n", file.at)) >= 0:
            file.text = file.text[:end]
