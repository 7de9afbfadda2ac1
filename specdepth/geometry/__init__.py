"""The geometry of Hermitian positive definite matrices, on plain arrays ``(..., d, d)``.

Every function broadcasts over leading axes, keeps real input real, and takes one of five metrics:

============  ===========================================  ==========================
metric        distance between a and b                     unchanged by x → g x gᴴ for
============  ===========================================  ==========================
riemann       ‖log(a^(−1/2) b a^(−1/2))‖                   every invertible g
logeuclid     ‖log a − log b‖                              unitary g, and scaling
cholesky      ‖chol a − chol b‖
rooteuclid    ‖a^(1/2) − b^(1/2)‖                          unitary g
euclid        ‖a − b‖                                      unitary g
============  ===========================================  ==========================
"""

from specdepth.geometry._functions import (
    distance,
    exp_map,
    from_tangent_coordinates,
    geodesic,
    log_map,
    mean,
    median,
    tangent_coordinates,
)
from specdepth.geometry._spaces import METRICS

__all__ = [
    "METRICS",
    "distance",
    "exp_map",
    "from_tangent_coordinates",
    "geodesic",
    "log_map",
    "mean",
    "median",
    "tangent_coordinates",
]
