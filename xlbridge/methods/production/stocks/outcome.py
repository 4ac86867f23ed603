"""What `fit_stocks` returns."""

from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xlbridge.errors import Notice
from xlbridge.inputs.account import Unused
from xlbridge.methods.batches import Status
from xlbridge.methods.production.report.assessment import NO_FIT
from xlbridge.methods.text import text_table

STATUS_WORDS: dict[Status, str] = {
    "fitted": "Fitted",
    "no_fit": "No usable fit",
    "bad_input": "Bad input",
    "stopped": "Stopped",
}


@dataclass(frozen=True)
class StockFit:
    """How one stock of a batch ended.

    `results` has the JSON keys of a single fit, and is empty unless `status` is "fitted".
    """

    stock: str
    source: str
    status: Status
    results: dict[str, Any] = field(default_factory=dict, repr=False)
    warnings: tuple[Notice, ...] = ()
    error: str | None = None
    written: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "stock": self.stock,
            "source": self.source,
            "status": self.status,
            "error": self.error,
            **deepcopy(self.results or NO_FIT),
            "written": self.written,
            "warnings": [warning.to_dict() for warning in self.warnings],
        }


@dataclass(frozen=True)
class StocksReport:
    """How every stock of a batch ended. `written` is the path of the summary workbook.

    `unused` has the files, sheets and rows that belong to no stock.
    """

    stocks: tuple[StockFit, ...]
    written: str | None = None
    warnings: tuple[Notice, ...] = ()
    unused: tuple[Unused, ...] = ()

    @property
    def ok(self) -> bool:
        """Tells whether every stock was fitted."""
        return all(stock.status == "fitted" for stock in self.stocks)

    @property
    def where_written(self) -> str | None:
        """Returns the summary's path, and the folder of the stocks' workbooks, in words."""
        folders = {Path(stock.written).parent for stock in self.stocks if stock.written}
        workbooks = "".join(f", and a workbook for each fitted stock in {folder}" for folder in folders)
        return self.written + workbooks if self.written else None

    def to_dict(self) -> dict[str, Any]:
        """Returns what `xlbridge fit --json` prints for several stocks."""
        stocks = [stock.to_dict() for stock in self.stocks]
        warnings = [warning.to_dict() for warning in self.warnings]
        unused = [item._asdict() for item in self.unused]
        return {"ok": self.ok, "stocks": stocks, "written": self.written, "unused": unused, "warnings": warnings}

    def __str__(self) -> str:
        rows = [
            [
                stock.stock,
                *(stock.results.get(key) or "" for key in ("msy", "b_over_bmsy", "f_over_fmsy")),
                len(stock.warnings),
            ]
            for stock in self.stocks
            if stock.results
        ]
        lines = [text_table(("Stock", "MSY", "B/Bmsy", "F/Fmsy", "Warnings"), rows), ""] if rows else []
        lines.append(f"Fitted {len(rows):,} of {len(self.stocks):,} stocks.")
        lines += [
            f"  {stock.stock}: {STATUS_WORDS[stock.status]}. {stock.error}" for stock in self.stocks if stock.error
        ]
        return "\n".join(lines)
