"""What the buttons, the formulas and the installer share, and that needs no running Excel.

That is the folders, the log, the cache of answers, and the lists of functions and buttons.
"""
