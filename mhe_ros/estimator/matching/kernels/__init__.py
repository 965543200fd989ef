"""The reading of one frame, in compiled code. Nothing here allocates: it works in `Tables`.

Costs are negative log likelihoods.
"""
