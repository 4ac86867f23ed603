"""The workbook of `advise`, in which every step of the rule is a formula."""
