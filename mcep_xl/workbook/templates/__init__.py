"""Input workbooks: the shipped examples, and writing a problem as a workbook to type over."""
