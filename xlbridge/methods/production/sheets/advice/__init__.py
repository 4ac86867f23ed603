"""The sheet Advice, its words, and the sheet Outcomes that holds its workings."""
