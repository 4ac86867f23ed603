"""`efficiency`: from experiments on a survey trawl to a prior, or a posterior, for its catchability."""

from xlbridge.defaults import DEFAULT_DRAWS, DEFAULT_SEED, DecimalMark
from xlbridge.inputs.arguments import Source
from xlbridge.layout.verdicts import REPORT
from xlbridge.methods.contract import Method
from xlbridge.methods.efficiency.options import EfficiencyOptions, NetShape
from xlbridge.methods.efficiency.reading.saved import recover
from xlbridge.methods.efficiency.reading.tables import read_efficiency
from xlbridge.methods.efficiency.report import report
from xlbridge.methods.efficiency.run import analyse
from xlbridge.methods.efficiency.sheets.book import workbook
from xlbridge.methods.options import Numbers, Span
from xlbridge.methods.results import Analysis
from xlbridge.system.resources import resource

METHOD = Method(
    name="efficiency",
    options=EfficiencyOptions,
    read=read_efficiency,
    run=analyse,
    report=report,
    lay_out=workbook,
    result=Analysis,
    example={"net": resource("data", "simulated_net.csv"), "bootstrap": 100},
    blank="efficiency",
    recovers={f"{REPORT}efficiency": recover},
)


def efficiency(
    net: "Source | None" = None,
    *,
    herding: "Source | None" = None,
    bridle: Numbers = None,
    widths: Numbers = None,
    shape: NetShape | None = None,
    lengths: Span = None,
    length_power: float = 3,
    prior: Numbers = None,
    likelihood: "Source | Numbers" = None,
    bootstrap: int = DEFAULT_DRAWS,
    seed: int = DEFAULT_SEED,
    decimal: DecimalMark | None = None,
) -> Analysis:
    """Net, bridle and trawl efficiency from experiments; and, given a likelihood, the posterior of catchability."""
    return METHOD.apply(
        net=net,
        herding=herding,
        bridle=bridle,
        widths=widths,
        shape=shape,
        lengths=lengths,
        length_power=length_power,
        prior=prior,
        likelihood=likelihood,
        bootstrap=bootstrap,
        seed=seed,
        decimal=decimal,
    )
