"""Fits the curve of the net and the efficiency of the bridles, and updates the prior by any likelihood."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xlbridge.defaults import Progress
from xlbridge.errors import InputError, NoOptimumError, Notice
from xlbridge.methods.efficiency.model.trawl import FEWEST_TOWS, Bridles, Efficiency, Herding, NetTrial
from xlbridge.methods.efficiency.model.updating import Normal, Profile, Updating
from xlbridge.methods.efficiency.options import EfficiencyOptions
from xlbridge.methods.efficiency.reading.tables import EfficiencyData
from xlbridge.methods.provenance import Provenance

# A warning is given above this share of failed replicates, or of the posterior at the grid's edge.
_MOST_FAILED, _EDGE = 0.05, 1e-3


class Case(NamedTuple):
    """All that one run of `efficiency` worked out.

    `blocks` names each herding tow's block. With `linked`, the prior is the one that the experiments give.
    """

    efficiency: Efficiency | None
    blocks: Sequence[str]
    updating: Updating | None
    linked: bool
    seed: int | None


def analyse(data: EfficiencyData, options: EfficiencyOptions, progress: Progress) -> tuple[Case, Provenance]:
    account, warnings = data.files.account()
    prior = data.prior
    efficiency = updating = seed = None
    if data.net:
        efficiency, seed = _efficiency(data.net, data.herding, options), options.seed
        warnings += _doubts(efficiency, options.bootstrap)
        if prior is None:
            prior = Normal(np.array([efficiency.trawl.mean]), np.array([efficiency.trawl.mean_error]))
    if prior and data.likelihood:
        updating = _updating(prior, data.likelihood)
        warnings += _grid_doubts(updating)
    case = Case(efficiency, data.blocks, updating, linked=data.prior is None, seed=seed)
    return case, Provenance(data.sources, tuple(warnings), seed, account)


def _efficiency(net: NetTrial, herding: Herding | None, options: EfficiencyOptions) -> Efficiency:
    if np.isnan(net.fits[net.chosen, 0]):
        raise NoOptimumError(f"The {options.shape} curve has no optimum on these counts. Give a simpler --shape.")
    draws = net.bootstrap(options.bootstrap, options.seed)
    if len(draws) < options.bootstrap / 2:
        raise NoOptimumError("Most bootstrap replicates have no optimum. Give a simpler --shape.")
    efficiency = Efficiency(net, draws, options.length_power, herding, _bridles(herding, options))
    if not efficiency.trawl.mean > 0 or not efficiency.net_error[-1] > 1e-9:
        raise NoOptimumError("The tows do not differ, or give an efficiency below 0, so there is no prior.")
    return efficiency


def _bridles(herding: Herding | None, options: EfficiencyOptions) -> Bridles | None:
    """Returns the bridles' efficiency from the herding tows or from the options, or None if neither has it."""
    known, widths = options.bridle, options.widths
    if herding and not known:
        mean_share = float(herding.net_width.mean()) / float(herding.door_width.mean())
        efficiency, error, _ = herding.estimate()
        return Bridles(efficiency, error, _net_share(widths) if widths else mean_share, is_mean=widths is None)
    if known and widths and not herding:
        efficiency, error = known
        return Bridles(efficiency, error, _net_share(widths))
    if herding or known or widths:
        raise InputError("Trawl efficiency needs either a herding experiment, or else both --bridle and --widths.")
    return None


def _net_share(widths: tuple[float, ...]) -> float:
    net, doors = widths
    if doors <= net:
        raise InputError(f"widths must be the net's and then the doors', which is greater, not {net:g},{doors:g}.")
    return net / doors


def _updating(prior: Normal, likelihood: Normal | Profile) -> Updating:
    parameters = len(likelihood.axes) if isinstance(likelihood, Profile) else len(likelihood.mean)
    if parameters != len(prior.mean):
        raise InputError("The prior and the likelihood must both be of q alone, or both of q and M.")
    updating = Updating(prior, likelihood)
    if not (updating.posterior.sd > 1e-6 * np.array([np.ptp(axis) for axis in updating.axes])).all():
        raise NoOptimumError("All the posterior falls on one line of the grid. Give a finer grid, nearer to the prior.")
    return updating


def _doubts(efficiency: Efficiency, asked: int) -> Iterator[Notice]:
    if len(efficiency.trial.trawl) < FEWEST_TOWS:
        message = f"With fewer than {FEWEST_TOWS} tows, the bootstrap draws single fish, and its limits are too narrow."
        yield Notice("few_tows", message)
    if (failed := asked - len(efficiency.draws)) > _MOST_FAILED * asked:
        yield Notice("failed_replicates", f"{failed:,} of {asked:,} replicates had no optimum, and are left out.")
    if (bridles := efficiency.bridles) is None:
        yield Notice("no_herding", "With no herding data, the prior takes it that no fish are herded into the net.")
        return
    if not 0 <= bridles.efficiency <= 1:
        yield Notice("bridle_range", f"The bridle efficiency is {bridles.efficiency:.3g}, and a share is from 0 to 1.")
    if bridles.is_mean:
        message = "The trawl's widths are the means of the herding tows. If the survey's differ, give --widths."
        yield Notice("widths_assumed", message)


def _grid_doubts(updating: Updating) -> Iterator[Notice]:
    if updating.at_the_edge > _EDGE:
        message = f"{updating.at_the_edge:.1%} of the posterior is at the grid's edge, and any beyond it is cut off."
        yield Notice("grid_edge", message)
    if updating.is_coarse:
        yield Notice("coarse_grid", "The grid is coarse beside the posterior, so its moments are rough.")
