"""Dead reckoning and the steps between stages, in compiled code.

Nothing here allocates: the samples are in `Tables`. A named tuple reaches Python as a plain one.
"""
