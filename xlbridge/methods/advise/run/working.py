"""The data and the options of a run that is under way, and the warnings that it has gathered."""

from dataclasses import dataclass, field

from xlbridge.errors import InputError, Notice
from xlbridge.methods.advise.model import Series
from xlbridge.methods.advise.options import AdviseOptions
from xlbridge.methods.advise.run.case import Figure
from xlbridge.methods.advise.words import years_in_words
from xlbridge.numerics.arrays import Floats
from xlbridge.wording import listed


@dataclass
class Working:
    options: AdviseOptions
    series: Series
    warnings: list[Notice] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, message))

    @property
    def usable_years(self) -> range:
        last = self.options.last_year
        return range(int(self.series.years[-1] if last is None else last) + 1)

    def mean(self, values: Floats, span: range, what: str, flags: str) -> Figure:
        """Averages over a span of years, and warns of any that lack a value. `flags` are those that set the span."""
        years = self.series.years_with(values, span)
        if not years:
            raise InputError(f"The data have no {what} for {years_in_words(span)}. Add it, or change {flags}.")
        if len(years) < len(span):
            self.warn(
                "years_missing",
                f"The {what} for {years_in_words(span)} is the mean of only {listed(years)}, since the data have no "
                "more of those years.",
            )
        return Figure(self.series.mean(values, years), years)
