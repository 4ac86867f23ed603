"""Runs a command, and says how its JSON departs from a recording."""

import json
import shlex
from pathlib import Path

from typer.testing import CliRunner

from xlbridge.cli.main import app

HERE = Path(__file__).parent

TOLERANCE, SAMPLED_TOLERANCE, NEARLY_ZERO = 1e-3, 0.3, 1e-6
# Text under these keys may be reworded.
PROSE = {"message", "error", "reason", "remark", "label", "model", "prior", "result", "reaches", "notes", "source"}
# These depend on the path of a search, on rounding or on chance, so only their type and their keys must stay.
UNSTEADY = {"starts", "changed"}
UNSTEADY_IF_SAMPLED = {"converged", "max_rhat", "min_ess", "divergences"}
SHARES_OF_DRAWS = {"below_limit", "ever_below_limit"}
CHANCE_WARNINGS = {"rhat", "ess", "divergences"}


def run(line):
    result = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
    return result.exit_code, json.loads(result.stdout)


def _kind(item):
    return float if type(item) is int else type(item)


def departures(then, now, sampled=False, where="", scale=0.0):
    """Yields each recorded value that is lost or different. Keys and warnings that have been added do not count."""
    key = where.rpartition(".")[2].partition("[")[0]
    if _kind(then) is not _kind(now):
        yield f"{where} was {then!r}, and is {now!r}"
    elif isinstance(then, str):
        if key not in PROSE and then.replace("\\", "/") != now.replace("\\", "/"):
            yield f"{where} was {then!r}, and is {now!r}"
    elif key in UNSTEADY or (sampled and key in UNSTEADY_IF_SAMPLED):
        if then and isinstance(then, list):
            yield from (f"{where}.{name} is missing" for name in then[0] if not now or name not in now[0])
    elif key == "warnings":
        old, new = ({item["code"] for item in items} - (CHANCE_WARNINGS if sampled else set()) for items in (then, now))
        if not old <= new or not all(item.get("message") for item in now):
            yield f"{where} had the codes {sorted(old)}, and is {now}"
    elif isinstance(then, dict):
        for name, value in then.items():
            if name in now:
                yield from departures(value, now[name], sampled, f"{where}.{name}")
            else:
                yield f"{where}.{name} is missing"
    elif isinstance(then, list):
        if len(then) != len(now):
            yield f"{where} had {len(then)} items, and has {len(now)}"
        else:
            # A sampled limit near zero is as uncertain as the rest of its interval.
            scale = max((abs(item) for item in then if sampled and isinstance(item, float)), default=0.0)
            for at, pair in enumerate(zip(then, now, strict=True)):
                yield from departures(*pair, sampled, f"{where}[{at}]", scale)
    elif isinstance(then, float):
        if sampled and SHARES_OF_DRAWS & set(where.split(".")):
            scale = 0.5
        allowed = (SAMPLED_TOLERANCE if sampled else TOLERANCE) * max(abs(then), scale) + NEARLY_ZERO
        if not abs(now - then) <= allowed:
            yield f"{where} was {then!r}, and is {now!r}"
    elif then != now:
        yield f"{where} was {then!r}, and is {now!r}"
