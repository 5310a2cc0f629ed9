"""The matrix model of a life cycle: what its agents should do, worked out with no random numbers.

Matrices have column = from and row = to. "Caswell" is Matrix Population Models, 2nd edn (2001).
"""


class Undefined(ArithmeticError):
    """The quantity does not exist for this life cycle. The message says why."""
