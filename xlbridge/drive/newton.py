"""A trust-region Newton search within bounds, on a whole batch of problems at once.

Each parameter is measured against its own size, and curvature is sampled along the last curvature's own axes,
which keeps it accurate in valleys that are a million times longer than they are wide.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from xlbridge.calc.fast.operations import Numbers

Rows = NDArray[np.int64]
Flags = NDArray[np.bool_]

_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.2, 4.0, 1e-9
# Curvature below this share of the greatest cannot be told from none.
_FLAT = 1e-13
# Directions at least this much stiffer than the step just taken make the walls of a valley.
_WALL = 20.0
_CORRECTIONS = 3
# A correction must promise this share of what the step itself did.
_WORTHWHILE = 0.1


class Landscape(Protocol):
    """Points are batch by parameters, and `rows` says which problem each belongs to."""

    exact: bool

    def heights(self, points: Numbers, rows: Rows) -> Numbers:
        """Infinite where there is an error."""

    def slopes(self, points: Numbers, rows: Rows, probes: Numbers) -> tuple[Numbers, Numbers]: ...


@dataclass(eq=False)
class Descent:
    points: Numbers
    heights: Numbers
    converged: Flags
    # Unable to take any step, as happens on a kink or in noise.
    stalled: Flags
    curvature: Numbers


@dataclass(frozen=True, eq=False)
class Region:
    """The bounds; the least size that each parameter is measured against; and a change in height too small to count."""

    lower: Numbers
    upper: Numbers
    least_size: Numbers
    negligible: float

    def sizes(self, points: Numbers) -> Numbers:
        return np.maximum(np.abs(points), self.least_size)

    def clip(self, points: Numbers) -> Numbers:
        return np.clip(points, self.lower, self.upper)


def tolerance(landscape: Landscape, region: Region, heights: Numbers) -> Numbers:
    return (1e-12 if landscape.exact else 1e-9) * np.abs(heights) + region.negligible


def descend(
    landscape: Landscape,
    region: Region,
    starts: Numbers,
    problems: Rows,
    curvature: Numbers | None = None,
    iterations: int = 300,
) -> Descent:
    """`curvature` is a guess, used only to aim the first samples of it."""
    points = region.clip(starts)
    count, size = points.shape
    curvature = np.zeros((count, size, size)) + (0 if curvature is None else curvature)
    found = Descent(
        points, landscape.heights(points, problems), np.zeros(count, dtype=bool), np.zeros(count, dtype=bool), curvature
    )
    gradient, radius = np.zeros((count, size)), np.full(count, _FIRST_RADIUS)
    moved = rows = np.flatnonzero(np.isfinite(found.heights))
    with np.errstate(all="ignore"):
        for iteration in range(iterations):
            for _ in range(1 if iteration else 2):
                gradient[moved], curvature[moved] = _survey(
                    landscape, region, points[moved], problems[moved], curvature[moved]
                )
            here, sizes = points[rows], region.sizes(points[rows])
            slope = gradient[rows] * sizes
            free = ~(((here <= region.lower) & (slope >= 0)) | ((here >= region.upper) & (slope <= 0)))
            bends, axes = np.linalg.eigh(_scaled(curvature[rows], sizes * free))
            along = np.einsum("mij,mi->mj", axes, slope * free)

            allowed = tolerance(landscape, region, found.heights[rows])
            flat = _FLAT * np.abs(bends).max(axis=1, keepdims=True) + 1e-300
            bends = np.where(np.abs(bends) < flat, 0, bends)
            # What a step as long as the parameters themselves could gain, if the quadratic held that far.
            done = (_gain(bends, along, _step(bends, along, np.ones(len(rows)))[0]) <= allowed) & np.isfinite(
                along
            ).all(axis=1)
            # Level ground that curves downward is a saddle.
            saddle = bends[:, 0] < -1e-6 * np.abs(bends).max(axis=1) - 2 * allowed
            found.converged[rows[done & ~saddle]] = True
            going = ~done & (radius[rows] > _SMALLEST_RADIUS) & np.isfinite(along).all(axis=1)
            found.stalled[rows[~going & ~found.converged[rows]]] = True
            rows, here, sizes, free, bends, axes, along = (
                item[going] for item in (rows, here, sizes, free, bends, axes, along)
            )
            if not len(rows):
                break

            step, damping = _step(bends, along, radius[rows])
            directions = axes * (sizes * free)[:, :, None]
            trial = region.clip(here + np.einsum("mij,mj->mi", directions, step))
            taken = np.einsum("mij,mi->mj", axes, (trial - here) / sizes)
            hoped = _gain(bends, along, taken)
            stiffness = (step**2 * (np.abs(bends) + damping)).sum(axis=1) / (step**2).sum(axis=1)
            softness = np.where(bends > _WALL * stiffness[:, None], 1 / bends, 0)
            walls = (directions * softness[:, None]) @ directions.transpose(0, 2, 1)
            probes = directions if landscape.exact else probes_for(landscape, region, trial, curvature[rows])
            trial, heights = _back_to_the_floor(landscape, region, trial, problems[rows], walls, probes, hoped)

            gain, length = found.heights[rows] - heights, np.linalg.norm(step, axis=1)
            better = gain > 0
            grown = np.where(gain > 0.6 * hoped, np.maximum(radius[rows], 2 * length), radius[rows])
            radius[rows] = np.minimum(np.where(better & (gain > 0.2 * hoped), grown, length / 3), _LARGEST_RADIUS)
            moved = rows[better]
            points[moved], found.heights[moved] = trial[better], heights[better]
    return found


def _scaled(curvature: Numbers, sizes: Numbers) -> Numbers:
    return curvature * sizes[:, :, None] * sizes[:, None, :]


def probes_for(landscape: Landscape, region: Region, points: Numbers, curvature: Numbers) -> Numbers:
    """Small steps along the axes of the curvature, as rows, and shortest where it is greatest."""
    sizes = region.sizes(points)
    bends, axes = np.linalg.eigh(_scaled(curvature, sizes))
    bends = np.abs(bends) + 1e-10 * np.abs(bends).max(axis=1, keepdims=True) + 1e-300
    lengths = (1e-6 if landscape.exact else 5e-4) * (bends.min(axis=1, keepdims=True) / bends) ** 0.25
    return np.asarray((axes * sizes[:, :, None] * lengths[:, None, :]).transpose(0, 2, 1))


def _survey(
    landscape: Landscape, region: Region, points: Numbers, rows: Rows, last: Numbers
) -> tuple[Numbers, Numbers]:
    """The gradient, and the curvature from how it changes along each probe."""
    count, size = points.shape
    if not count:
        return points, last
    probes = probes_for(landscape, region, points, last)

    def gradients(at: Numbers, which: Rows) -> Numbers:
        return landscape.slopes(at, rows[which], probes[which])[1]

    shifted = points[:, None] + np.concatenate([np.zeros((count, 1, size)), probes], axis=1)
    found = gradients(shifted.reshape(-1, size), np.repeat(np.arange(count), size + 1)).reshape(shifted.shape)
    changes = found[:, 1:] - found[:, :1]
    which, probe = np.nonzero(np.isnan(changes).any(axis=2))
    if len(which):
        changes[which, probe] = found[which, 0] - gradients(points[which] - probes[which, probe], which)
    curvature = np.linalg.solve(probes, np.nan_to_num(changes, nan=0, posinf=0, neginf=0))
    return found[:, 0], np.clip(curvature + curvature.transpose(0, 2, 1), -1e150, 1e150) / 2


def _step(bends: Numbers, along: Numbers, radius: Numbers) -> tuple[Numbers, Numbers]:
    """The best step within the radius, along the axes, and what had to be added to the curvature to keep it there."""
    bends = np.abs(bends)
    damping = np.maximum((np.abs(along) / radius[:, None] - bends).max(axis=1, keepdims=True), 1e-300)
    for _ in range(4):
        step = along / (bends + damping)
        length = np.linalg.norm(step, axis=1, keepdims=True)
        excess = (length / radius[:, None] - 1) * length**2 / (step**2 / (bends + damping)).sum(axis=1, keepdims=True)
        damping += np.where(excess > 0, excess, 0)
    return -along / (bends + damping), damping


def _gain(bends: Numbers, along: Numbers, step: Numbers) -> Numbers:
    return np.asarray(-(step * (along + np.abs(bends) * step / 2)).sum(axis=1))


def _back_to_the_floor(
    landscape: Landscape, region: Region, trial: Numbers, rows: Rows, walls: Numbers, probes: Numbers, hoped: Numbers
) -> tuple[Numbers, Numbers]:
    """A straight step climbs the wall of a curved valley. Further steps, across the valley only, come back down.

    `walls` is the inverse of the curvature in the directions across the valley.
    """
    best, lowest, active = trial.copy(), np.full(len(trial), np.inf), np.arange(len(trial))
    for _ in range(_CORRECTIONS + 1):
        heights, gradient = landscape.slopes(trial, rows[active], probes[active])
        lower = heights < lowest[active]
        best[active[lower]], lowest[active[lower]] = trial[lower], heights[lower]
        across = np.einsum("mij,mj->mi", walls[active], gradient)
        worthwhile = lower & ((across * gradient).sum(axis=1) > _WORTHWHILE * hoped[active])
        trial, active = region.clip(trial - across)[worthwhile], active[worthwhile]
        if not len(active):
            break
    return best, lowest
