"""Formulas for one future year of the logistic model in continuous time. Each argument is a term of a formula."""

from xlbridge.methods.production.model.aspic.future import LEAST_GAP

# Just short of a right angle, whose tangent is far below any that a surviving stock has.
_STEEPEST = "1.5707963"


def closing_under_a_rate(biomass: str, rate: str, r: str, k: str) -> str:
    """Returns the closing biomass of a year that is fished at the instantaneous `rate`."""
    net = f"({r}-{rate})"
    return f"{biomass}*EXP{net}/(1+{r}/{k}*{biomass}*IF(ABS{net}<1E-08,1,(EXP{net}-1)/{net}))"


def closing_under_a_catch(biomass: str, catch: str, r: str, k: str) -> str:
    """Returns the closing biomass of a year whose catch is taken evenly. It is negative if the stock runs out."""
    x, spare = f"(2*{biomass}/{k}-1)", f"1-4*{catch}/{r}/{k}"
    root = f"SQRT(MAX(ABS({spare}),{LEAST_GAP:.0E}))"
    pace = f"TANH({r}/2*{root})"
    settling = f"({x}/{root}+{pace})/MAX(1+{x}/{root}*{pace},1E-15)"
    falling = f"TAN(MAX(ATAN({x}/{root})-{r}/2*{root},-{_STEEPEST}))"
    return f"{k}/2*(1+{root}*IF({spare}>0,{settling},{falling}))"
