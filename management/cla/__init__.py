"""The Catch Limit Algorithm of the International Whaling Commission.

`tuning` holds its constants, and `limits` and `posterior` are the ways in. Beneath them,
`population` projects the stock, `likelihood` weighs a trajectory against the surveys, `slices`
integrates over depletion at one productivity, and `quantile` integrates over productivity and
finds the limit. `panels`, `functions` and `lanes` are their numerical tools.

Numba notices edits to `quantile` only. After editing another kernel, delete `__pycache__` here.
"""

from management.cla.limits import nominal_limits, phase_out
from management.cla.posterior import Posterior, sample_posterior
from management.cla.tuning import Tuning

__all__ = ["Posterior", "Tuning", "nominal_limits", "phase_out", "sample_posterior"]
