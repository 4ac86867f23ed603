"""Looks among a posterior's draws for a rival: chains that disagree on the status, or a second mode."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from xlbridge.methods.production.model.rivals import Kind, Rival, Standing
from xlbridge.numerics.arrays import Flags, Floats

# Chains disagree if their shares of draws on one side of Bmsy, or of Fmsy, differ by more than this.
_DISAGREEMENT = 0.5
# A second mode holds at least this share of the draws, and this many.
_LEAST_SHARE, _FEWEST_DRAWS = 0.05, 25
# Between two modes, the density falls below this share of the lower peak.
_DIP = 0.4
_GRID_POINTS = 200
# The width of the smoothing kernel, in standard deviations of the draws, for one draw. It narrows with more.
_KERNEL = 0.9


def rival_in(msy: Floats, k: Floats, biomass: Floats, fishing: Floats, chains: int) -> Rival | None:
    """Returns a group of draws whose medians give another status than those of all the draws, if there is one.

    `biomass` and `fishing` are B/Bmsy and F/Fmsy. The draws come one chain after another.
    """
    figures = np.array([msy, k, biomass, fishing])
    reported = Standing(*np.median(figures, axis=1).tolist())
    for kind, group in _groups(biomass, fishing, chains):
        standing = Standing(*np.median(figures[:, group], axis=1).tolist())
        if not standing.has_another_status(reported):
            continue
        share = float(group.mean())
        if kind == "chains":
            subject = f"The chains disagree, so no share of the draws is a probability. One, with {share:.0%} of them,"
        else:
            subject = f"The posterior has a second mode, with {share:.0%} of the draws, which"
        account = f"{subject} gives medians of {standing}, where all the draws give {reported}."
        return Rival(kind, standing, {"share": share}, account)
    return None


def _groups(biomass: Floats, fishing: Floats, chains: int) -> Iterator[tuple[Kind, Flags]]:
    """Yields each group of draws that stands apart from the rest."""
    chain_of = np.arange(len(biomass)) // ceil(len(biomass) / chains)
    for ratio in (biomass, fishing):
        shares = np.bincount(chain_of, ratio < 1) / np.bincount(chain_of)
        if np.ptp(shares) > _DISAGREEMENT:
            yield "chains", chain_of == shares.argmin()
            yield "chains", chain_of == shares.argmax()
    for ratio in (biomass, fishing):
        # With no catch in the last year, F/Fmsy is 0 in every draw.
        if ratio.min() > 0 and (dip := _dip(np.log(ratio))) is not None:
            yield "mode", np.log(ratio) < dip
            yield "mode", np.log(ratio) >= dip


def _dip(values: Floats) -> float | None:
    """Returns the value at the deepest dip between two modes of the smoothed density, or None if it has one mode."""
    fewest = max(_FEWEST_DRAWS, ceil(_LEAST_SHARE * len(values)))
    ordered, width = np.sort(values), _KERNEL * values.std() * len(values) ** -0.2
    if not width:
        return None
    # The grid reaches just into the outermost draws that could make up a mode.
    grid = np.linspace(ordered[fewest // 2], ordered[-1 - fewest // 2], _GRID_POINTS)
    density = np.exp(-(((grid[:, None] - values) / width) ** 2) / 2).sum(axis=1)
    lower_peak = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    below = np.searchsorted(ordered, grid)
    depth = np.where(np.minimum(below, len(values) - below) >= fewest, density / lower_peak, 1.0)
    return float(grid[depth.argmin()]) if depth.min() < _DIP else None
