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
from specdepth.geometry._matrices import congruence as congruence
from specdepth.geometry._spaces import METRICS

# isort: split
# For the package's other folders alone: only what __all__ lists is public.
from specdepth.geometry._centers import base_curve, mean_curve, means, median_curve, squared_lengths
from specdepth.geometry._matrices import (
    adjoint,
    apply_function,
    apply_to_gram,
    definite_inverse,
    diagonal,
    from_coordinates,
    gram,
    hermitian_part,
    inverse_diagonal,
    log_determinant,
    low_rank_factor,
    solve_lower,
    tangent_dimension,
    to_coordinates,
    unit_diagonal,
    whitened_eigenvalues,
    whitener,
    wishart_log_moments,
)
from specdepth.geometry._spaces import PRECISIONS, Space, space_for
from specdepth.geometry._tiles import (
    Tile,
    distance_matrix,
    mean_distances,
    pointwise_distance_matrices,
    tangent_pairs_at_once,
    tile_points,
)
from specdepth.geometry._validity import Fault, as_matrices, checked, find_fault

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
