"""Finding an input's cells: defined names, labels, header rows and the ends of tables.

What is here serves every input alike, and logs each fault with its cell.
"""
