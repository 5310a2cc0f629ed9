"""The Catch Limit Algorithm of the International Whaling Commission.

`tuning` holds its constants, and `limits` is the way in. Beneath them, `population` projects the
stock, `likelihood` weighs a trajectory against the surveys, `slices` integrates over depletion at
one productivity, and `quantile` integrates over productivity and finds the limit.
"""

from management.cla.limits import nominal_limits, phase_out
from management.cla.tuning import Tuning

__all__ = ["Tuning", "nominal_limits", "phase_out"]
