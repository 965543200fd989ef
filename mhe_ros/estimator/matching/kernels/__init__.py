"""The reading of one frame, in compiled code. Nothing here allocates: it works in `Tables`.

Costs are negative log likelihoods. The machine code is cached under this folder's text, so the
folder imports nothing else of the package.
"""
