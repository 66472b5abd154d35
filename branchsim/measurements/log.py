"""What a reading has to tell the user, and what becomes of an objection to it."""

from dataclasses import dataclass, field

from branchsim._errors import InputError


@dataclass
class Log:
    final: bool = False
    """The flags say just what to read, so no objection may refuse it."""
    notes: list[str] = field(default_factory=list)
    """What was read."""
    warnings: list[str] = field(default_factory=list)
    """What had to be assumed."""

    def object(self, cause: str, remedy: str) -> None:
        """Refuse the reading, or only warn if the flags are final."""
        if not self.final:
            raise InputError(f"{cause}.\n{remedy}")
        self.warnings.append(f"The flags were followed, but {cause}. {remedy}")
