"""What the report of ``check`` says of a manuscript: each equation, with the problems first."""

from dataclasses import replace

from branchsim.claims.manuscript import PROBLEMS, EquationResult, ManuscriptResult
from branchsim.claims.page import page as page_of_claims
from branchsim.claims.page import repairs_of
from branchsim.notation.showing.mathml import typeset
from branchsim.pages import Formula, Page
from branchsim.theory.laws import Law


def page(result: ManuscriptResult) -> Page:
    """The page of its claims, made to follow the manuscript."""
    base = page_of_claims(result)
    names = [passage.file for passage in result._passages if passage.kind == "start"]
    has_one_file = len({equation.file for equation in result.equations}) == 1
    problems, others = [], []
    for equation in result.equations:
        if equation.status in PROBLEMS:
            problems.append(_formula(equation, equation._entry.where, result))
        else:
            place = f"line {equation.line}"
            label = place if has_one_file else f"{equation.file}, {place}"
            others.append(_formula(equation, label, result))
    laws = [claim for claim in result.claims if isinstance(claim._question.subject, Law)]
    others += [Formula(law._label, law.read_as, None, law.verdict, law.reason) for law in laws]
    return replace(
        base,
        title=base.title.replace("Claims", " and ".join(names) or "A manuscript", 1),
        setup=base.setup if result.claims else (),
        notes=_on_unchecked(result),
        tables=base.tables if result.claims else (),
        problems=sorted(problems, key=lambda problem: PROBLEMS.index(problem.verdict or "")),
        formulas=others,
        study={**base.study, "claims": [passage.to_table() for passage in result._passages]},
    )


def _formula(equation: EquationResult, label: str, result: ManuscriptResult) -> Formula:
    """As it was understood, if it was, and otherwise as it was written."""
    entry, remark = equation._entry, equation.reason
    markup: str | None
    if entry.understood:
        text, markup = entry.understood.read_as, entry.understood.mathml
    else:
        text = equation.text
        markup = typeset(text) if entry.passage.kind == "display" else None
    if equation.claim is not None:
        question = result.claims[equation.claim]._question
        settings = [f"on the last leg of F_c = {question.turns}"] * (str(question.turns) != "1, 0")
        settings += [f"under rule {question.rule}"] * (question.rule != "inlet")
        settings += ["on the capillary bundle"] * question.bundle
        remark = f"Tried {', '.join(settings)}. {remark}" if settings else remark
    return Formula(
        label,
        text,
        markup,
        equation.status,
        remark,
        tag=equation.label or "",
        in_terminal=equation.status != "skipped",
        folder=entry.passage.folder,
        repairs=[] if equation.claim is None else repairs_of(result.claims[equation.claim]),
    )


def _on_unchecked(result: ManuscriptResult) -> list[str]:
    """What to do about them is said once, and not on each of their lines."""
    unchecked = [equation._entry for equation in result.equations if equation.status == "unchecked"]
    if not unchecked:
        return []
    comment = unchecked[0].passage.as_comment
    return [
        f"Say what a name of your own means with a comment such as {comment('S = s_n')}. To pass "
        f"over a display, put {comment('skip')} above it, or put {comment('off')} and "
        f"{comment('on')} around several."
    ]
