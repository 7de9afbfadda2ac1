"""The five metrics behind one interface.

A space holds matrices in two forms. A *point* is what distances and log maps need of a sample's member. A
*frame* is a base point together with an orthonormal basis of its tangent space, in which tangent vectors
are real coordinates (..., p).
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from specdepth._kernels import load_kernel
from specdepth._support import Array, blocks, check_choice
from specdepth.geometry import _matrices as matrices
from specdepth.geometry._single import in_single_precision

DistanceRoutine: TypeAlias = Callable[[Array, Array, bool], Array]
"""Points (F, m) and (F, n) to distances (F, m, n). With the flag set, only those above the diagonal."""
TangentRoutine: TypeAlias = Callable[[Array, Array], Array]
"""Frames (F, m) and points (F, n) to the coordinates of their log maps, (F, m, p, n)."""
PRECISIONS = "double", "single"
_FEWEST_FOR_SINGLE = 8
_SHORT_STEP = 1e-5
"""Up to this length, three terms of the exponential's series are exact in floats."""


class Space(ABC):
    """The d × d positive definite matrices, real or complex, under one metric."""

    distance_seconds: float
    tangent_seconds: float
    """Rough costs of one pair, for cutting work into blocks."""
    precision = "double"
    """Of the distances between many pairs."""

    def __init__(self, d: int, is_complex: bool) -> None:
        self.d = d
        self.is_complex = is_complex
        self.dtype = np.dtype(complex if is_complex else float)
        self.dimension = matrices.tangent_dimension(d, is_complex)

    @abstractmethod
    def point(self, x: Array) -> Array:
        """Return the points of matrices."""

    @abstractmethod
    def frame(self, points: Array) -> Array:
        """Return frames at points."""

    @abstractmethod
    def matrix(self, frames: Array) -> Array:
        """Return the matrices at which frames sit."""

    @abstractmethod
    def rough_center(self, points: Array) -> Array:
        """Return frames (F,) from which to search for the centres of points (F, n)."""

    @abstractmethod
    def move(self, frames: Array, steps: Array) -> Array:
        """Follow geodesics, carrying the basis along so that coordinates stay comparable."""

    @abstractmethod
    def tangent(self, frames: Array, points: Array) -> Array:
        """Return the coordinates of log maps. Broadcasts."""

    @abstractmethod
    def distance(self, a: Array, b: Array) -> Array:
        """Return the distances between points. Broadcasts."""

    @abstractmethod
    def vector(self, frames: Array, coordinates: Array) -> Array:
        """Return tangent vectors as matrices."""

    @abstractmethod
    def coordinates(self, frames: Array, vectors: Array) -> Array:
        """Undo `vector`."""

    @abstractmethod
    def resolution(self, frames: Array) -> Array:
        """Return the distance from each frame within which a point is the same up to rounding."""

    @abstractmethod
    def distance_routine(self, n_pairs: int) -> DistanceRoutine:
        """Return the fastest way to get this many distances."""

    def tangent_routine(self, n_pairs: int) -> TangentRoutine:
        """Return the fastest way to get this many log maps."""
        return lambda frames, points: self.tangent(frames[:, :, None], points[:, None]).swapaxes(2, 3)

    def symmetric_frame(self, points: Array) -> Array:
        """Return the frames that public coordinates refer to."""
        return self.frame(points)

    def first_step(self, squared_spread: Array) -> Array:
        """Guess the share of a flat space's step towards a centre that is right here."""
        return np.ones_like(squared_spread)


class Riemann(Space):
    """The affine-invariant metric. Points are Cholesky factors, and frames are whitening matrices."""

    def __init__(self, d: int, is_complex: bool) -> None:
        super().__init__(d, is_complex)
        self.distance_seconds = (2.5e-10 * d**3 + 3e-9 * d**2) * (1 if is_complex else 0.4)
        self.tangent_seconds = 4e-9 * d**3
        self._plain_seconds = 1.5e-6 + 1.5e-7 * d**2

    def point(self, x: Array) -> Array:
        return np.linalg.cholesky(np.ascontiguousarray(x, self.dtype))

    def frame(self, points: Array) -> Array:
        return matrices.solve_lower(points, np.eye(self.d))

    def symmetric_frame(self, points: Array) -> Array:
        left, _, right = np.linalg.svd(points)
        return left @ right @ self.frame(points)

    def matrix(self, frames: Array) -> Array:
        return matrices.gram(np.linalg.inv(frames))

    def rough_center(self, points: Array) -> Array:
        # The mean of the shapes at the geometric mean of the sizes: cheap, and equivariant under congruence.
        log_size = np.log(matrices.diagonal(points)).mean(-1)
        shapes = points * np.exp(-log_size)[..., None, None]
        wide = shapes.swapaxes(1, 2).reshape(len(points), self.d, -1)
        frames = matrices.whitener(wide @ matrices.adjoint(wide))
        excess = np.log(matrices.diagonal(frames)).mean(-1) + log_size.mean(-1)
        return frames * np.exp(-excess)[:, None, None]

    def move(self, frames: Array, steps: Array) -> Array:
        direction = matrices.from_coordinates(-0.5 * steps, self.d, self.is_complex)
        if np.linalg.norm(steps, axis=-1).max(initial=0) < _SHORT_STEP:
            return frames + direction @ (frames + direction @ frames / 2)
        return matrices.apply_function(np.exp, direction) @ frames

    def tangent(self, frames: Array, points: Array) -> Array:
        return matrices.to_coordinates(matrices.apply_to_gram(np.log, frames @ points))

    def distance(self, a: Array, b: Array) -> Array:
        # Singular values keep the digits that eigenvalues of the product would lose.
        singular = np.linalg.svd(matrices.solve_lower(a, b), compute_uv=False)
        return 2 * np.linalg.norm(np.log(np.maximum(singular, np.finfo(float).tiny)), axis=-1)

    def vector(self, frames: Array, coordinates: Array) -> Array:
        whitened = matrices.from_coordinates(coordinates, self.d, self.is_complex)
        return matrices.congruence(np.linalg.inv(frames), whitened)

    def coordinates(self, frames: Array, vectors: Array) -> Array:
        return matrices.to_coordinates(matrices.congruence(frames, vectors))

    def resolution(self, frames: Array) -> Array:
        return np.full(frames.shape[:-2], 1e-9)

    def first_step(self, squared_spread: Array) -> Array:
        # Negative curvature steepens the cost; this is its mean effect over directions.
        return 1 / np.sqrt(1 + squared_spread / (3 * self.d))

    def distance_routine(self, n_pairs: int) -> DistanceRoutine:
        single = np.complex64 if self.is_complex else np.float32
        is_worthwhile = self.precision == "single" and self.d >= _FEWEST_FOR_SINGLE
        if not (kernel := is_worthwhile and load_kernel("distance", single, n_pairs * self._plain_seconds)):
            return self._double_routine(n_pairs)

        def in_double(a: Array, b: Array, upper: bool) -> Array:
            return self._double_routine(len(a) * a.shape[1] * b.shape[1])(a, b, upper)

        return functools.partial(in_single_precision, kernel, in_double)

    def _double_routine(self, n_pairs: int) -> DistanceRoutine:
        kernel = load_kernel("distance", self.dtype, n_pairs * self._plain_seconds) if self.d > 1 else None

        def routine(a: Array, b: Array, upper: bool) -> Array:
            if kernel is None:
                unknown = np.full((*a.shape[:2], b.shape[1]), -1.0)
                out = np.triu(unknown, 1) if upper else unknown
            else:
                out = kernel(a, b, upper)
            if out.min() < 0:
                unsure = np.nonzero(out < 0)
                for part in blocks(len(unsure[0]), 2**18 / self.d**2):
                    f, i, j = (index[part] for index in unsure)
                    out[f, i, j] = self.distance(a[f, i], b[f, j])
            return out

        return routine

    def tangent_routine(self, n_pairs: int) -> TangentRoutine:
        kernel = self.d < matrices.MANY_CHANNELS and load_kernel(
            "logarithm", self.dtype, 2 * n_pairs * self._plain_seconds
        )
        if not kernel:
            return super().tangent_routine(n_pairs)

        def routine(frames: Array, points: Array) -> Array:
            out = kernel(frames, points)
            if not np.isfinite(out[:, :, 0]).all():  # Scales some 1e150 apart overflow in the kernel.
                return Space.tangent_routine(self, n_pairs)(frames, points)
            return out

        return routine


class Flat(Space):
    """A Euclidean metric on an image of the matrices. Points and frames are both its coordinates."""

    def __init__(
        self,
        d: int,
        is_complex: bool,
        *,
        forward: Callable[[Array], Array],
        backward: Callable[[Array], Array],
        triangular: bool = False,
    ) -> None:
        super().__init__(d, is_complex)
        self._forward = forward
        self._backward = backward
        self._triangular = triangular
        self.distance_seconds = 1e-10 * self.dimension
        self.tangent_seconds = 2e-9 * self.dimension

    def point(self, x: Array) -> Array:
        return matrices.to_coordinates(self._forward(np.asarray(x, self.dtype)), triangular=self._triangular)

    def frame(self, points: Array) -> Array:
        return points

    def matrix(self, frames: Array) -> Array:
        return matrices.hermitian_part(self._backward(self.vector(frames, frames)))

    def rough_center(self, points: Array) -> Array:
        return np.median(points, axis=1)

    def move(self, frames: Array, steps: Array) -> Array:
        return frames + steps

    def tangent(self, frames: Array, points: Array) -> Array:
        return points - frames

    def distance(self, a: Array, b: Array) -> Array:
        return np.linalg.norm(a - b, axis=-1)

    def vector(self, frames: Array, coordinates: Array) -> Array:
        return matrices.from_coordinates(coordinates, self.d, self.is_complex, triangular=self._triangular)

    def coordinates(self, frames: Array, vectors: Array) -> Array:
        return matrices.to_coordinates(np.asarray(vectors, self.dtype), triangular=self._triangular)

    def resolution(self, frames: Array) -> Array:
        return 1e-13 * np.linalg.norm(frames, axis=-1)

    def distance_routine(self, n_pairs: int) -> DistanceRoutine:
        from scipy.spatial import distance

        def routine(a: Array, b: Array, upper: bool) -> Array:
            out = np.stack([distance.cdist(*pair) for pair in zip(a, b, strict=True)])
            return np.triu(out, 1) if upper else out

        return routine


def _logarithm(x: Array) -> Array:
    return matrices.apply_to_gram(np.log, np.linalg.cholesky(x))


def _root(x: Array) -> Array:
    return matrices.apply_to_gram(np.sqrt, np.linalg.cholesky(x))


_SPACES: dict[str, Callable[[int, bool], Space]] = {
    "riemann": Riemann,
    "logeuclid": functools.partial(
        Flat, forward=_logarithm, backward=functools.partial(matrices.apply_function, np.exp)
    ),
    "cholesky": functools.partial(Flat, forward=np.linalg.cholesky, backward=matrices.gram, triangular=True),
    "rooteuclid": functools.partial(Flat, forward=_root, backward=matrices.gram),
    "euclid": functools.partial(Flat, forward=np.asarray, backward=np.asarray),
}
METRICS = tuple(_SPACES)


def space_for(metric: str, *arrays: Any, precision: str = "double") -> Space:
    """Return the space that holds all these arrays of matrices. None among them is skipped."""
    check_choice("metric", metric, METRICS)
    check_choice("precision", precision, PRECISIONS)
    given = [x for x in arrays if x is not None]
    sizes = sorted({x.shape[-1] for x in given})
    if len(sizes) > 1:
        raise ValueError(f"the matrices have {sizes[0]} and {sizes[1]} channels. Select the same ones in both.")
    space = _SPACES[metric](sizes[0], any(x.dtype.kind == "c" for x in given))
    space.precision = precision
    return space
