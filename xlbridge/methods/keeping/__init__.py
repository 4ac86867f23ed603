"""How a workbook keeps its data and its options, and how they are read back from it."""
