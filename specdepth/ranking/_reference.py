"""Place newcomers among the members of a reference sample."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, add_notes, blocks, counted, listing
from specdepth.curves import Sample, warn_of_unequal_dof
from specdepth.depths import TIE_TOLERANCE, Method, method_named
from specdepth.design import Terms, covariate_table, table_of
from specdepth.geometry import Space
from specdepth.pipeline import current_record
from specdepth.ranking._centrality import Centrality, Depth
from specdepth.ranking._deviations import FEWEST_CONTROLS, scored, summary_of
from specdepth.ranking._newcomers import as_newcomers, mismatch_notes, within_span
from specdepth.ranking._norm import usual_spectra
from specdepth.ranking._reduction import Reduction
from specdepth.ranking._result import is_unusual, ranking_dataset, with_covariates
from specdepth.ranking._suspects import suspects
from specdepth.ranking._z_scores import Norms
from specdepth.results import Result
from specdepth.spectra import Bands, fit_regularizer

_PAIRS_AT_ONCE = 2**20


def rank_among(
    x: Any,
    reference: Sample,
    depth: Depth,
    components: int | None,
    covariates: Any,
    controls_table: pd.DataFrame,
    by_frequency: bool,
) -> xr.Dataset:
    """Return the ranking of newcomers. Each is placed by itself, so none changes another's result."""
    n, workers = len(reference), depth.workers
    if n < 2:
        raise ValueError(f"the reference has only one {reference.noun}. Add more: a p-value of 0.05 takes 19.")
    terms = Terms.for_norms(controls_table, "control")
    sample, notes = as_newcomers(x, reference, workers)
    table = covariate_table(table_of(sample), covariates, 0)
    notes += [*warn_of_unequal_dof(sample, reference), *mismatch_notes(sample, reference)]
    if n < 19:
        notes.append(
            Note(
                f"With {counted(n, 'control')}, no p-value of a whole curve can be below {1 / (n + 1):.2g}.",
                is_caution=True,
            )
        )
    joint = _joined(reference, within_span(sample, reference, workers))
    regularizer = fit_regularizer(joint, workers=workers, members=slice(n))
    reduction = Reduction.fit(
        joint,
        regularizer,
        n,
        components,
        pd.concat([controls_table.astype(object), table.astype(object)]),
        terms,
        workers,
    )

    def among_controls(method: Method, space: Space, values: Array) -> Array:
        # A member is measured against the others alone, as a newcomer is.
        members = (n * method.centrality(space, values[:n], None, workers) - method.of_itself) / (n - 1)
        return np.concatenate([members, method.centrality(space, values[n:], values[:n], workers)])

    # The zonoid depth is zero both on the controls' hull and however far outside it.
    nearness = partial(among_controls, method_named("geodesic")) if depth.name == "zonoid" else None
    found = depth.of(reduction, n, partial(among_controls, depth.method), nearness)
    members, newcomers = np.split(found.integrated, [n])
    at_most_as_deep, is_last = _at_most_as_deep(found, n), newcomers <= members.min()
    variables = {
        "depth": depth.method.to_depth(newcomers),
        "rank": 1 + n - at_most_as_deep,
        "unusual": is_unusual(newcomers, members) | is_last & is_unusual(found.nearness[n:], found.nearness[:n]),
        **{name: values[n:] for name, values in suspects(joint, regularizer, n, workers).items()},
        "pvalue": (1 + at_most_as_deep) / (n + 1),
    }
    record = {
        **reduction.record,
        **reference.extent,
        **current_record(reference),
        "kind": "placement",
        **depth.record,
    }
    record |= {
        "reference_depths": np.sort(depth.method.to_depth(members))[::-1].tolist(),
    }
    tables = {"usual": usual_spectra(reference)}
    if n > FEWEST_CONTROLS:
        norms = Norms.fit(reference, Bands.of_curves(reference), controls_table, workers)
        variables |= summary_of(scores := scored(norms, sample, table))
        tables["deviations"] = scores.drop_attrs(deep=False).assign_attrs(band_edges=scores.attrs["band_edges"])
        record |= {"controls_largest_z": norms.largest.tolist(), "n_scores": norms.spread.size}
        if odd := listing(itertools.compress(reference.names, is_unusual(members, members) & norms.is_deviant)):
            text = f"These controls lie far from the other controls, and can hide a newcomer's deviations: {odd}."
            notes.append(Note(f"{text} Check their recordings, and leave out any that are faulty.", is_caution=True))
    depths = found.depth_by_frequency[n:] if by_frequency else None
    rows = with_covariates(ranking_dataset(sample, variables, depths, add_notes(record, *notes)), table)
    return Result(rows, tables, sample.as_curves()).as_dataset()


def _at_most_as_deep(found: Centrality, n: int) -> Array:
    """Count the members for each newcomer. Of those that tie with it, the nearer to the controls is the deeper."""
    counts = []
    for some in blocks(len(found.integrated) - n, _PAIRS_AT_ONCE / n):
        leads = [
            (each[n:][some, None] - each[:n], TIE_TOLERANCE * np.abs(each[:n]).max())
            for each in (found.integrated, found.nearness)
        ]
        (lead, slack), (nearer, near_slack) = leads
        counts.append(((lead > slack) | (lead >= -slack) & (nearer >= -near_slack)).sum(1))
    return np.concatenate(counts)


def _joined(reference: Sample, sample: Sample) -> Sample:
    """Return the members and then the newcomers, under names that tell them apart."""
    assert reference.labels is not None
    names = [*(f"{name} of the reference" for name in reference.names), *sample.names]
    labels = reference.labels.drop_dims([reference.dim], errors="ignore").assign_coords({reference.dim: names})
    attrs = {**reference.attrs, "notes": sample.attrs.get("notes", ""), "left_out": sample.attrs.get("left_out", [])}
    return replace(reference, values=np.concatenate([reference.values, sample.values]), labels=labels, attrs=attrs)
