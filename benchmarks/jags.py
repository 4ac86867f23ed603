"""Running JAGS from its command line. Windows does not report its CPU time."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np


def in_r(values: dict[str, object]) -> str:
    return "".join(f'"{name}" <- c({", ".join(map(str, np.ravel(value)))})\n' for name, value in values.items())


def run_jags(
    model: str, data: str, starts: list[dict[str, object]], monitored: tuple[str, ...], lengths: tuple[int, int, int]
) -> tuple[np.ndarray, float]:
    """Quantities by chains by draws, and CPU seconds. `lengths` are the warm-up, the iterations and the thinning."""
    warm_up, iterations, thinning = lengths
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text(data)
        script = ['model in "model.bug"', 'data in "data.R"', f"compile, nchains({len(starts)})"]
        for chain, start in enumerate(starts, start=1):
            text = in_r(start | {".RNG.seed": chain}) + '".RNG.name" <- "base::Mersenne-Twister"\n'
            (folder / f"start{chain}.R").write_text(text)
            script.append(f'parameters in "start{chain}.R", chain({chain})')
        script += ["initialize", f"update {warm_up}", *(f"monitor {name}, thin({thinning})" for name in monitored)]
        (folder / "script").write_text("\n".join([*script, f"update {iterations}", "coda *", "exit", ""]))
        began = sum(os.times()[2:4])
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = sum(os.times()[2:4]) - began
        chains = [np.loadtxt(folder / f"CODAchain{chain + 1}.txt", usecols=1) for chain in range(len(starts))]
    return np.stack([chain.reshape(-1, iterations // thinning) for chain in chains], axis=1), seconds
