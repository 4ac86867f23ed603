__version__ = "0.1.0"

# Stamped on every workbook. Raise it when a reader of older workbooks would need a migration.
FORMAT_VERSION = 1
