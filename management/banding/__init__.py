"""A banding study: field work, its records, and the estimates that they support.

The design and the model are those of Fletcher et al. (2013), doi:10.1525/cond.2013.110150.
"""
