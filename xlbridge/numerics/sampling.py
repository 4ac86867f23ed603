"""The No-U-Turn sampler on any compiled log density. nutpie samples, and ArviZ judges the chains.

Both are installed wherever they have builds, as is numba, and are imported on first use.
"""

import inspect
import logging
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from xlbridge.defaults import Progress, no_progress
from xlbridge.errors import InputError, NoOptimumError, Notice
from xlbridge.numerics.arrays import Floats

GREATEST_RHAT = 1.01
LEAST_ESS = 400
UNRELIABLE = "Do not rely on these results."

_LIBRARIES = ("numba", "arviz", "nutpie")
HOW_TO_INSTALL = (
    'use Python 3.11 to 3.14 (3.13 on an Intel Mac), and run python -m pip install ".[bayes]" in the project\'s folder.'
)
_DENSITY_SIGNATURE = "int64(uint64, CPointer(float64), CPointer(float64), CPointer(float64), CPointer(float64))"
_RECORDER_SIGNATURE = "int64(uint64, uint64, CPointer(float64), CPointer(float64), voidptr)"
# nutpie's default of 100 leaves all but the strongest correlations in place.
_EIGENVALUE_CUTOFF = 2.0


@dataclass(frozen=True, eq=False)
class Density:
    """A function from `compile_density`, and the numbers that it reads."""

    function: Any
    data: Floats

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Returns the log density and its gradient."""
        gradient, value = np.empty(len(point)), np.empty(1)
        arrays = (np.array(point, dtype=float), gradient, value, self.data)
        self.function.ctypes(len(point), *(np.ctypeslib.as_ctypes(array) for array in arrays))
        return float(value[0]), gradient


@dataclass(frozen=True, eq=False)
class Chains:
    """All that was drawn after the warm-up. `points` is coordinates by chains by iterations."""

    points: Floats
    divergences: int


def is_available() -> bool:
    return all(find_spec(name) is not None for name in _LIBRARIES)


def require() -> None:
    """Loads the libraries, or raises an InputError that says how to get them."""
    if not is_available():
        raise InputError(f"The sampler for Bayesian models is not installed: {HOW_TO_INSTALL}")
    try:
        with _quiet():
            for name in _LIBRARIES:
                import_module(name)
    except ImportError as error:
        raise InputError(f"The sampler for Bayesian models cannot be loaded ({error}): {HOW_TO_INSTALL}") from error
    except OSError as error:
        raise InputError(f"The sampler's libraries need a cache folder that they can write to: {error}") from error


def compile_density(function: Callable[..., int]) -> Any:
    """Compiles `function(size, point, gradient, value, data)`, whose last four arguments point to floats.

    It fills `gradient` and `value[0]`, and returns 0, or 1 where either is not finite. Chains share `data`, so it
    must not write there.
    """
    return _compile(function, _DENSITY_SIGNATURE)


def run_chains(
    density: Density,
    starts: Sequence[Floats],
    seed: int,
    warm_up: int,
    iterations: int,
    acceptance: float = 0.8,
    progress: Progress = no_progress,
) -> Chains:
    """Runs one chain from each start, each with a thread and a seed of its own.

    A higher `acceptance` shortens the steps.
    """
    require()
    import nutpie

    for start in starts:
        value, gradient = density(start)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            raise NoOptimumError(
                "The sampler cannot start: the priors and the data leave its first guess no probability. "
                "Check that the priors are in the data's units."
            )
    # The option's name changed within nutpie 0.16, and Python 3.11 has only the earlier releases.
    renamed = "adaptation" in inspect.signature(nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if renamed else {"low_rank_modified_mass_matrix": True}
    running: list[Any] = []
    traces: list[Any] = []
    try:
        for start, chain_seed in zip(starts, np.random.SeedSequence(seed).generate_state(len(starts)), strict=True):
            running.append(
                nutpie.sample(
                    _nutpie_model(density, start),
                    draws=iterations,
                    tune=warm_up,
                    chains=1,
                    cores=1,
                    seed=int(chain_seed),
                    target_accept=acceptance,
                    mass_matrix_eigval_cutoff=_EIGENVALUE_CUTOFF,
                    progress_bar=False,
                    blocking=False,
                    return_raw_trace=True,
                    **low_rank,
                )
            )
        while running:
            progress("Sampling", len(traces), len(starts))
            traces.append(running[0].wait())
            del running[0]
    except RuntimeError as error:
        cause = str(error).partition("\n")[0]
        raise NoOptimumError(f"The sampler stopped ({cause}). Check that the priors suit the data.") from error
    finally:
        for sampler in running:
            with suppress(RuntimeError, ValueError):
                sampler.cancel()
    progress("Sampling", len(starts), len(starts))
    return _read(traces, warm_up, iterations)


def rhat(values: Floats) -> Floats:
    """Returns the rank-normalised split R-hat of each quantity.

    `values` is quantities by chains by draws. R-hat is infinite for a quantity that never moved.
    """
    with _arviz() as arviz:
        return np.nan_to_num([arviz.rhat(chains, method="rank") for chains in values], nan=np.inf, posinf=np.inf)


def effective_size(values: Floats) -> Floats:
    """Returns the lesser of the bulk and tail effective sizes of each quantity.

    `values` is quantities by chains by draws. The size is 0 for a quantity that never moved.
    """
    with _arviz() as arviz:
        sizes = [min(arviz.ess(chains, method="bulk"), arviz.ess(chains, method="tail")) for chains in values]
    return np.where(np.ptp(values, axis=(1, 2)) > 0, np.nan_to_num(sizes), 0.0)


def chain_warnings(
    rhats: Mapping[str, float], sizes: Mapping[str, float], draws: int, divergences: int
) -> tuple[Notice, ...]:
    notices = []
    name, worst_rhat = max(rhats.items(), key=lambda item: item[1])
    if worst_rhat > GREATEST_RHAT:
        message = (
            f"The chains disagree about {name}: its R-hat is {worst_rhat:.3f}, and should be {GREATEST_RHAT} or less. "
            f"{UNRELIABLE} Ask for more draws, or give narrower priors if the data fit more than one "
            "story."
        )
        notices.append(Notice("rhat", message))
    name, ess = min(sizes.items(), key=lambda item: item[1])
    if ess < LEAST_ESS:
        message = (
            f"For {name}, the {draws:,} draws are worth only {math.floor(ess)} independent ones, and "
            f"steady limits need {LEAST_ESS}. Ask for more draws."
        )
        notices.append(Notice("ess", message))
    if divergences:
        message = (
            f"The sampler lost its way (diverged) in {divergences:,} of its iterations, so it may have "
            "missed part of the posterior. See whether another seed gives the same limits, and narrow any vague "
            "prior, above all those on the errors."
        )
        notices.append(Notice("divergences", message))
    return tuple(notices)


def _compile(function: Callable[..., int], signature: str) -> Any:
    import numba

    with _quiet():
        try:
            return numba.cfunc(signature, cache=True, error_model="numpy")(function)
        except (RuntimeError, OSError):
            # Neither the package's folder nor the user's cache can be written to.
            return numba.cfunc(signature, error_model="numpy")(function)


def _record(size: int, _: int, point: Floats, recorded: Floats, data: object) -> int:
    """Copies a point unchanged. nutpie calls this to learn what to keep of each draw."""
    for position in range(size):
        recorded[position] = point[position]
    return 0


@cache
def _recorder() -> Any:
    return _compile(_record, _RECORDER_SIGNATURE)


def _nutpie_model(density: Density, start: Floats) -> Any:
    """Returns the density as a model that nutpie can sample.

    nutpie's class for PyMC models is its only way to call compiled code without taking Python's lock. Its public
    `from_pyfunc` calls Python at every step, and takes several times as long.
    """
    from nutpie.compile_pymc import CompiledPyMCModel

    size = len(start)
    fields = inspect.signature(CompiledPyMCModel).parameters
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=density.function,
        compiled_expand_func=_recorder(),
        initial_point_func=lambda _: np.array(start, dtype=float),
        shared_data={},
        user_data=density.data,
        n_expanded=size,
        shape_info=(["point"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"point": (size,)},
        _coords={},
        **({"shared_var_keys": {}} if "shared_var_keys" in fields else {}),
    )


def _read(traces: list[Any], warm_up: int, iterations: int) -> Chains:
    """Returns the chains from their traces.

    Each is one chain's Arrow tables, of points and of the sampler's statistics.
    """
    import pyarrow

    points = []
    divergences = 0
    for trace in traces:
        (draws,), (statistics,) = trace.get_arrow_trace()
        if draws.num_rows != warm_up + iterations:
            raise NoOptimumError("The sampler stopped early. Check that the priors suit the data.")
        flat = pyarrow.array(draws.column("point")).flatten().to_numpy()
        points.append(flat.reshape(draws.num_rows, -1)[warm_up:].T)
        divergences += int(statistics.column("diverging").to_numpy()[warm_up:].sum())
    return Chains(np.stack(points, axis=1), divergences)


@contextmanager
def _arviz() -> Iterator[Any]:
    """Provides ArviZ without numba, which would spend longer compiling its sums than they take."""
    require()
    import arviz

    before = arviz.Numba.numba_flag
    arviz.Numba.numba_flag = False
    try:
        with _quiet():
            yield arviz
    finally:
        arviz.Numba.numba_flag = before


@contextmanager
def _quiet() -> Iterator[None]:
    """Silences warnings and Matplotlib's log.

    ArviZ warns when it is imported, and Matplotlib, which it imports, logs the state of its cache.
    """
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
