"""Expected S-shaped utility (2.6), which is not concave.

`search` finds a good portfolio, `envelope` bounds how much better any other can be, and `branch`
tightens that bound by cutting the region into boxes.
"""
