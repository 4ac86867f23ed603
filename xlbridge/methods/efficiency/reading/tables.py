"""Reads all that `efficiency` is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from xlbridge.errors import InputError
from xlbridge.inputs.arguments import Source
from xlbridge.inputs.numbers import numbers_in
from xlbridge.inputs.record_files import RecordFiles
from xlbridge.inputs.records import no_records
from xlbridge.methods.efficiency.model.trawl import Herding, NetTrial
from xlbridge.methods.efficiency.model.updating import Normal, Profile
from xlbridge.methods.efficiency.options import NORMAL, EfficiencyOptions, NetShape
from xlbridge.methods.efficiency.reading.trials import herding_trial, net_trial, read_profile

# In a narrower distribution, the steps of the grid are lost in rounding.
_LEAST_CV = 1e-6


@dataclass
class EfficiencyData:
    """All that `efficiency` reads. `blocks` names each herding tow's block."""

    net: NetTrial | None = None
    herding: Herding | None = None
    blocks: Sequence[str] = ()
    prior: Normal | None = None
    likelihood: Normal | Profile | None = None
    sources: list[tuple[str, str]] = field(default_factory=list)
    files: RecordFiles = field(default_factory=RecordFiles)


def read_efficiency(options: EfficiencyOptions) -> EfficiencyData:
    data = EfficiencyData() if options.net is None else _experiments(options.net, options)
    if options.likelihood is None:
        return data
    if options.prior is None:
        data.sources.append(("Prior", "Normal, from the experiments"))
    else:
        data.prior = _normal("prior", options.prior)
        data.sources.append(("Prior", "Normal, as given"))
    if numbers_in(options.likelihood) is None:
        data.likelihood, source = read_profile(data.files, options.likelihood, options.decimal)
    else:
        data.likelihood = _normal("likelihood", NORMAL.checked("likelihood", options.likelihood))
        source = "Normal, as given"
    data.sources.append(("Likelihood", source))
    return data


def _experiments(net: Source, options: EfficiencyOptions) -> EfficiencyData:
    files = RecordFiles()
    tables = files.open(net)
    shape = None if options.shape is None else get_args(NetShape).index(options.shape)
    if (counts := net_trial(files, tables, options.lengths, shape, options.decimal)) is None:
        raise no_records(net, tables, "the columns length, trawl and auxiliary")
    trial, source = counts
    data = EfficiencyData(trial, sources=[("Net", source)], files=files)
    # The herding tows may be on another sheet of the net's workbook.
    if options.herding is not None:
        tables = files.open(options.herding)
    if tows := herding_trial(files, tables, options.decimal):
        data.herding, data.blocks, source = tows
        data.sources.append(("Herding", source))
    elif options.herding is not None:
        raise no_records(options.herding, tables, "the columns block, net_width, door_width and catch")
    return data


def _normal(name: str, numbers: tuple[float, ...]) -> Normal:
    """Returns the distribution of these numbers: q's mean and s.d., and then any M's and the correlation."""
    if len(numbers) == 2:
        q_mean, q_sd = numbers
        means, sds, correlation = np.array([q_mean]), np.array([q_sd]), 0.0
    else:
        q_mean, q_sd, m_mean, m_sd, correlation = numbers
        means, sds = np.array([q_mean, m_mean]), np.array([q_sd, m_sd])
    if means.min() < 0 or sds.min() < 1e-9 or abs(correlation) > 0.999:
        raise InputError(f"{name} needs means of 0 or more, s.d. above 0, and a correlation from -0.999 to 0.999.")
    if (sds < _LEAST_CV * means).any():
        raise InputError(f"{name} needs each s.d. to be at least {_LEAST_CV:g} of its mean, or no grid can follow it.")
    return Normal(means, sds, correlation)
