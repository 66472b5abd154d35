"""From the passages of a document to a question for each of its claims."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from branchsim._errors import InputError
from branchsim.claims.claim import MAX_CLAIMS, Claim, claim_of
from branchsim.claims.language import vocabulary, with_radii
from branchsim.claims.plan import Defaults, Question, check_size, claim_question
from branchsim.documents.account import Document
from branchsim.documents.arguments import SUFFIXES, is_manuscript
from branchsim.documents.entries import Entry
from branchsim.documents.passages import Passage
from branchsim.documents.reader import Outside, read
from branchsim.model.functions import UserFunction
from branchsim.model.params import check_used, usual_name
from branchsim.model.schedule import bin_edges
from branchsim.model.sharing import Functions
from branchsim.notation import Apply, Equation, Name, Vocabulary, refusal, walk
from branchsim.notation.syntax.spelling import key

_NEEDS_A_VALUE = "It is a parameter, and needs a value from --param or from a 'for:' line."


def questions_in(
    passages: Sequence[Passage], variables: Sequence[UserFunction], defaults: Defaults
) -> tuple[Document, dict[Entry, Question]]:
    """Read the passages, and plan a question for each entry that can be checked.

    A question is a claim with all of its trials. In a manuscript, a claim that the trees cannot
    test is left unchecked. A derivation with such a claim is refused.
    """
    _check_options(defaults)
    known = vocabulary(variables)
    if defaults.media.given.psd is not None:
        known = with_radii(known)
    shared = Functions(defaults.rule, tuple(variables)).names | defaults.media.given.params.keys()
    unset = {key(name) for name in shared - defaults.parameters.values.keys()}
    known = replace(known, withheld={**known.withheld, **dict.fromkeys(unset, _NEEDS_A_VALUE)})
    known = replace(known, dependents=_dependents(known, variables, defaults))
    outside = Outside(defaults.parameters.for_claims(known), {*map(key, shared)})
    try:
        document = read(passages, known, is_manuscript=is_manuscript(passages), outside=outside)
        document.settle()
    except InputError as error:
        may_hold_prose = any(Path(one.file).suffix.lower() in SUFFIXES for one in passages)
        if may_hold_prose and not is_manuscript(passages):
            raise InputError(f"{error}\nIf the file has prose, add --manuscript.") from None
        raise

    claims: dict[Entry, Claim] = {}
    for entry in document.entries:
        try:
            if equation := entry.claim:
                _check_equation(equation, len(claims), document.is_manuscript)
                claim = claim_of(equation, variables)
                check_size([claim], defaults)
                claims[entry] = claim
        except InputError as error:
            entry.refuse(error)
    document.settle()
    check_size(list(claims.values()), defaults)
    if not any(entry.status == "unchecked" for entry in document.entries):  # which might use one
        named = {usual_name(name) for claim in claims.values() for name in claim.listed}
        check_used(defaults.parameters.given, shared | named | defaults.parameters.of_run.keys())

    questions: dict[Entry, Question] = {}
    for entry, claim in claims.items():
        try:
            questions[entry] = claim_question(claim, defaults)
        except InputError as error:
            entry.refuse(error)
    document.settle()
    return document, {entry: question for entry, question in questions.items() if entry.claim}


def _dependents(
    known: Vocabulary, variables: Sequence[UserFunction], defaults: Defaults
) -> dict[str, set[str]]:
    """What changes with each parameter of the model, the medium, the rule and the variables."""
    of_trees = {*known.measured, *known.variables}
    of_pores = of_trees - {"tree_volume", "branch_volume", "c", "b"}
    dependents: dict[str, set[str]] = defaultdict(set, rho=set(of_pores))
    dependents |= {name: {*of_pores, "alpha", "q"} for name in ("alpha", "q", "ell")}
    dependents["lambda"] = {*of_trees, "alpha", "q"}
    for name in defaults.media.given.params:
        dependents[key(name)] |= {*of_trees, *known.local, "q"}
    for name in Functions(defaults.rule).names:
        dependents[key(name)] |= {*known.arguments, *(known.stepped or ())}
    for variable in variables:
        for name in variable.names:
            dependents[key(name)].add(variable.name)
    return dict(dependents)


def _check_options(defaults: Defaults) -> None:
    """Refuse a bad option now, so that the error is not blamed on an equation."""
    defaults.media.family(frozenset())
    for schedule, _ in defaults.turns.schedules(0, defaults.steps):
        bin_edges(defaults.bins, schedule)


def _check_equation(equation: Equation, earlier: int, in_manuscript: bool) -> None:
    if not in_manuscript and earlier == MAX_CLAIMS:
        cause = f"this claim is past the limit of {MAX_CLAIMS} in one run."
        raise refusal(equation.place, cause, "Split the derivation in parts.")
    if in_manuscript and _is_update_rule(equation):
        raise refusal(
            equation.place,
            "this is an update rule, with an old and a new value under one name.",
            "Write it as a function, and check that with --law FILE.py:NAME.",
        )


def _is_update_rule(equation: Equation) -> bool:
    """Whether a measured name is set to the larger or the smaller of itself and something else."""
    left = equation.left
    return (
        isinstance(left, Name)
        and vocabulary().is_measured(left)
        and any(
            isinstance(node, Apply) and node.operation in ("min", "max") and left in node.arguments
            for node in walk(equation.right)
        )
    )
