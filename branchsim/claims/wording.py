"""Where a claim was tried, and where it holds, in words."""

from collections.abc import Callable, Collection, Iterator, Sequence
from string import ascii_uppercase

from branchsim.ensemble.run import medium_fields
from branchsim.model.local import varies
from branchsim.model.medium import Medium

_VARYING = {"ell": "ℓ", "rates": "λ_z"}

_COMMENTS = {"latex": "% branchsim: {}", "markdown": "<!-- branchsim: {} -->"}


def as_comments(lines: Sequence[str], language: str) -> str:
    """Lines of a derivation, quoted as the author would add them."""
    return " and ".join(f"'{_COMMENTS.get(language, '{}').format(line)}'" for line in lines)


def advice(above: Sequence[str], below: Sequence[str], language: str) -> str:
    """A sentence that tells the author which lines to put above and below a claim."""
    after = f", and {as_comments(below, language)} below it" if below else ""
    return f"If that is meant, put {as_comments(above, language)} above it{after}."


def letter(place: int) -> str:
    """The letter of the medium in this place. Letters are not mistaken for numbers of lines."""
    rest, last = divmod(place, 26)
    return (letter(rest - 1) if rest else "") + ascii_uppercase[last]


def named(places: Sequence[int]) -> str:
    """Some media by their letters, as in: media A, C and D."""
    letters = [letter(place) for place in places]
    if len(letters) == 1:
        return f"medium {letters[0]}"
    return f"media {', '.join(letters[:-1])} and {letters[-1]}"


def described(medium: Medium) -> str:
    """One medium in full, as in: rates 1:0.7,3:0.2; ℓ = 110; α = 0.98214."""
    fields = medium_fields(medium)
    parts = [f"rates {fields['rates']}", f"ℓ = {fields['ell'] or '∞'}", f"α = {medium.alpha:.5g}"]
    if medium.correlation:
        parts.append(f"ρ = {medium.correlation:g}")
    return "; ".join(parts)


def scope(media: Sequence[Medium]) -> str:
    """What some media span, as in: 8 media (α from 0.07 to 0.93; unbranched and branched …)."""
    parts = [_span("α", [medium.alpha for medium in media])]
    widest = [max(medium.rates) for medium in media]
    kinds = ["unbranched"] if 1 in widest else []
    if max(widest) > 1:
        kinds.append(f"branched up to z = {max(widest)}")
    parts.append(" and ".join(kinds))
    for name, word in _VARYING.items():
        count = sum(name in varies(medium) for medium in media)
        some = "" if count == len(media) else f" in {count}"
        parts.append(f"{word} depending on size{some}" if count else f"{word} constant")
    correlations = [medium.correlation for medium in media]
    parts.append(_span("ρ", correlations) if any(correlations) else "sizes uncorrelated")
    tried = f"{len(media)} media" if len(media) > 1 else "one medium only"
    return f"{tried} ({'; '.join(parts)})"


def legs(settings: Collection[tuple[str, str, bool]]) -> str:
    """The curves that were tried, from their turns, their rule, and whether every leg counted."""
    if len(settings) != 1:
        return ", each on the curve set for it" if settings else ""
    [(turns, rule, every)] = settings
    curve = {"1, 0": "in primary drainage", "0, 1": "in primary imbibition"}.get(turns)
    curve = curve or f"on {'every' if every else 'the last'} leg of F_c = {turns}"
    rule_matters = rule != "inlet" or turns.count(",") > 1
    return f", {curve} under rule {rule}" if rule_matters else f", {curve}"


def _span(name: str, values: Sequence[float]) -> str:
    low, high = (f"{end:.{5 if 0.99 < end < 1 else 2}g}" for end in (min(values), max(values)))
    return f"{name} = {low}" if low == high else f"{name} from {low} to {high}"


def pattern(holds: Sequence[Medium], fails: Sequence[Medium]) -> str | None:
    """What sets the media in which a claim holds apart from those in which it fails."""
    for words, test in _features(holds):
        if all(map(test, holds)) and not any(map(test, fails)):
            return words
    return None


def _features(holds: Sequence[Medium]) -> Iterator[tuple[str, Callable[[Medium], bool]]]:
    """Descriptions that might fit just these media, each with its test."""
    widest, alphas = max(max(medium.rates) for medium in holds), [m.alpha for m in holds]
    words = "for unbranched trees" if widest == 1 else f"where no junction is past z = {widest}"
    yield words, lambda medium: max(medium.rates) <= widest
    yield "for branched trees", lambda medium: max(medium.rates) > 1
    yield f"where α is {min(alphas):.2g} or more", lambda medium: medium.alpha >= min(alphas)
    yield f"where α is {max(alphas):.2g} or less", lambda medium: medium.alpha <= max(alphas)
    yield "where ℓ is above 1", lambda medium: isinstance(medium.ell, float) and medium.ell > 1
    yield "where ℓ is below 1", lambda medium: isinstance(medium.ell, float) and medium.ell < 1
    yield "where ρ is positive", lambda medium: medium.correlation > 0
    yield "where ρ is negative", lambda medium: medium.correlation < 0
