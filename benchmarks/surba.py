"""The survey-based model: effective draws per CPU second against JAGS, and how often its limits hold a simulated truth.

    python -m benchmarks.surba [INDEX.csv]

JAGS must be on the path. The file is a survey's indices at age; without one, the example's first survey is used. Both
samplers are charged for their warm-up, and are judged by their least effective size, bulk or tail.
"""

import subprocess
import sys
import time

import numpy as np

import xlbridge
from benchmarks.jags import in_r, run_jags
from tests.methods.surba.support import M, simulate
from xlbridge.examples.surba import simulated
from xlbridge.methods.surba.model import posterior
from xlbridge.methods.surba.model.likelihood import best_fit
from xlbridge.methods.surba.model.model import Form, Model, log_sd
from xlbridge.methods.surba.model.results import variants_of
from xlbridge.methods.surba.options import SurbaOptions
from xlbridge.methods.surba.reading.indices import read_surveys
from xlbridge.numerics import sampling

ROUNDS, STOCKS = 3, 40
JAGS_WARM_UP, JAGS_ITERATIONS, JAGS_THINNING = 1000, 10_000, 2
FORMS = {"baseline": Form(), "two selectivities": Form(2000), "random walk": Form(walk=0.1), "both": Form(2000, 0.1)}
JAGS_MODEL = """model {{
  sigma ~ dunif(0, 1)
  for (p in 1:P) {{ for (a in 1:(A - 1)) {{ Fa[a, p] ~ dunif(0, 3) }} }}
  {effects}
  for (y in 1:(Y - 1)) {{ Fy[y] <- raw[y] / mean(raw) }}
  for (y in 1:Y) {{
    R[y] ~ dunif(0, most)
    logR[y] <- log(R[y])
    u[y, 1] <- logR[y]
    for (a in 2:A) {{ u[y, a] <- u[before[y], a - 1] - Fa[a - 1, period[y]] * Fy[before[y]] - 0.1 }}
  }}
  for (i in 1:N) {{ seen[i] ~ dnorm(u[year[i], age[i]], 1 / sigma ^ 2) }}
}}
"""
FREE = "for (y in 1:(Y - 1)) { raw[y] ~ dunif(0, 3) }"
WALK = "raw[1] <- 1\n for (y in 2:(Y - 1)) {{ raw[y] ~ dlnorm(log(raw[y - 1]), {precision}) }}"


def with_jags(coordinates: posterior.Coordinates) -> tuple[np.ndarray, float]:
    model, generator = coordinates.model, np.random.default_rng(1)
    seen, walk = model.observations, log_sd(model.form.walk)
    data = dict(zip("YA", model.shape, strict=True)) | {"P": model.periods, "N": len(seen.logs), "seen": seen.logs}
    data |= {"year": seen.year + 1, "age": seen.age + 1, "before": model.effect_of_year + 1, "period": model.period + 1}
    starts = [coordinates.parameters(coordinates.start(generator)[None]) for _ in range(posterior.CHAINS)]
    return run_jags(
        JAGS_MODEL.format(effects=WALK.format(precision=walk**-2) if walk else FREE),
        in_r(data | {"most": coordinates.limits.recruits}),
        [{"R": np.exp(start.log_recruits), "sigma": start.sigma} for start in starts],
        ("logR", "Fy", "Fa", "sigma"),
        (JAGS_WARM_UP, JAGS_ITERATIONS, JAGS_THINNING),
    )


def with_ours(model: Model, seed: int) -> tuple[np.ndarray, float]:
    """It is also charged for the best fit, from which its chains start."""
    began = time.process_time()
    coordinates = posterior.Coordinates(model, best_fit(model))
    points = posterior.run_chains(coordinates, seed, posterior.ITERATIONS, posterior.ACCEPTANCE).points
    seconds = time.process_time() - began
    named = posterior.quantities(model, coordinates.parameters(points.reshape(len(points), -1).T))
    return np.reshape(list(named.values()), (len(named), posterior.CHAINS, -1)), seconds


def speed() -> None:
    if len(sys.argv) > 1:
        data = read_surveys(SurbaOptions.checked(indices=sys.argv[1], fill="mean")).data
    else:
        data = next(
            item.model.data for item in variants_of(Model(simulated()[0], Form()), False) if item.key == "alone0"
        )
    with_ours(Model(data, Form()), 0)
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", "from xlbridge.numerics import sampling; sampling.require()"], check=True)
    print(f"Loading the sampler, once in each process: {time.perf_counter() - began:.1f} s")
    for name, form in FORMS.items():
        model = Model(data, form)
        theirs, their_seconds = with_jags(posterior.Coordinates(model, best_fit(model)))
        runs = [with_ours(model, seed) for seed in range(1, ROUNDS + 1)]
        their_size, size = (
            sampling.effective_size(theirs).min(),
            np.mean([sampling.effective_size(run).min() for run, _ in runs]),
        )
        seconds = np.mean([seconds for _, seconds in runs])
        apart = np.abs(np.median(runs[0][0], axis=(1, 2)) - np.median(theirs, axis=(1, 2))) / theirs.std(axis=(1, 2))
        print(
            f"{name:<18} JAGS {their_size:4.0f} in {their_seconds:5.1f} s; xlbridge {size:5.0f} in {seconds:4.2f} s: "
            f"{size / seconds / (their_size / their_seconds):4.0f} times. Medians at most {apart.max():.2f} s.d. apart"
        )


def coverage() -> None:
    for method in ("bayes", "ml"):
        held: dict[str, list[bool]] = {"recruitment": [], "mean_f": []}
        for seed in range(STOCKS):
            frame, *truths = simulate(seed)
            found = xlbridge.surba(frame, method=method, m=M, variants=False)
            for (key, results), truth in zip(held.items(), truths, strict=True):
                results += [
                    getattr(found, key)[year][0] < value < getattr(found, key)[year][2] for year, value in truth.items()
                ]
        shares = ", ".join(f"{key} {np.mean(results):.1%}" for key, results in held.items())
        print(f"{method}: on {STOCKS} simulated stocks with three surveys, the 95% limits hold the true {shares}")


if __name__ == "__main__":
    speed()
    coverage()
