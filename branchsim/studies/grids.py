"""What the step and bin counts change, measured on one set of trees."""

import contextlib

import numpy as np

from branchsim._errors import InputError
from branchsim.ensemble.run import Run, tree_source
from branchsim.ensemble.source import Tally
from branchsim.ensemble.trees import TreeSource
from branchsim.model.schedule import Schedule
from branchsim.verification.checks import levels
from branchsim.verification.tails import band_of

Rows = list[dict[str, float]]
_FACTORS = (0.25, 0.5, 1, 2, 4)
_MAX_CELLS = 60_000  # for the finer grids, which nobody asked for


def sources(source: TreeSource) -> list[TreeSource]:
    """The study's trees on its own grid, and then on the others."""
    return list(dict.fromkeys([source, *_by_steps(source), *_by_bins(source)]))


def effects(source: TreeSource, tallies: list[Tally], level: float) -> tuple[Rows, Rows, Run]:
    """A row for each step count, a row for each bin count, and the run on the study's own grid."""
    steps, bins = _by_steps(source), _by_bins(source)
    runs = {each: Run(each, tally) for each, tally in zip(sources(source), tallies, strict=True)}
    part = levels(runs[source]._estimates, level)["s_n"]
    return (
        [_steps_row(runs[each], runs[steps[-1]], part) for each in steps],
        [_bins_row(runs[each], runs[bins[-1]]) for each in bins],
        runs[source],
    )


def _by_steps(source: TreeSource) -> list[TreeSource]:
    return _variants(source, [(_scaled(source.schedule.steps, f), 1) for f in _FACTORS])


def _by_bins(source: TreeSource) -> list[TreeSource]:
    return _variants(source, [(source.schedule.steps, _scaled(source.bins, f)) for f in _FACTORS])


def _scaled(count: int, factor: float) -> int:
    return max(1, round(count * factor))


def _variants(source: TreeSource, grids: list[tuple[int, int]]) -> list[TreeSource]:
    variants, most = [], max(_MAX_CELLS, len(source.schedule.f_c) * source.bins)
    for steps, bins in dict.fromkeys(grids):
        with contextlib.suppress(InputError):  # a finer grid may be past the limits
            schedule = Schedule(source.schedule.turns, steps)
            if len(schedule.f_c) * bins <= most:
                variants.append(
                    tree_source(source.medium, schedule, bins, source.rule, source.seed)
                )
    return variants


def _steps_row(run: Run, finest: Run, level: float) -> dict[str, float]:
    travelled, finest_travelled = (
        np.cumsum(abs(np.diff(r.f_c, prepend=r.f_c[0]))) for r in (run, finest)
    )
    joined = np.interp(finest_travelled, travelled, run.s_n)
    return {
        "steps": run.schedule.steps,
        "turning_point_change": abs(run.s_n[run.turn_index] - finest.s_n[finest.turn_index]).max(),
        "interpolation_error": abs(joined - finest.s_n).max(),
        "resolution": band_of(run, "s_n", level).resolution,
    }


def _bins_row(run: Run, finest: Run) -> dict[str, float]:
    centres = (finest.bin_edges[1:] + finest.bin_edges[:-1]) / 2
    coarse = run.psi_n[:, np.searchsorted(run.bin_edges, centres) - 1]
    return {
        "bins": len(run.bin_edges) - 1,
        "psi_n_se": np.sqrt(np.nanmean(run.psi_n_se**2)),
        "detail_lost": np.sqrt(np.nanmean((coarse - finest.psi_n) ** 2)),
    }
