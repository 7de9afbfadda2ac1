"""Find whose the curves are that the pipeline has cut from recordings, where the user does not say."""

from dataclasses import replace

import pandas as pd

from specdepth._support import Note, counted, warn
from specdepth.curves import Sample
from specdepth.groups._question import Question
from specdepth.pipeline import recorded_pipeline
from specdepth.recordings import people_column

_FEWEST_PEOPLE = 6
"""With fewer, no swapping of two conditions within people can reach p ≤ 0.05."""


def with_people(question: Question, sample: Sample) -> tuple[Question, list[Note]]:
    """Make the person the unit of a resolved question. Where there are too few for that, say what is."""
    pipeline, known = recorded_pipeline(sample.attrs), sample.observation_coordinates
    if pipeline is None or not pipeline.preprocessing.is_cut or "recording" not in known:
        return question, []
    column = people_column(known) or "recording"
    recordings, people = (pd.Series(known[name], question.target.index, name=name) for name in ("recording", column))
    is_given, people = question.subjects is not None, people if question.subjects is None else question.subjects
    n, is_within = people.nunique(), question.target.groupby(recordings.to_numpy()).nunique().max() > 1
    if not pipeline.preprocessing.by_trial:
        if n == 1 and recordings.nunique() == 1:
            raise ValueError(
                "one recording has only one curve for each condition. Compare its trials, with --trials or "
                "trial_spectra()."
            )
        # Several recordings of one person still pair their own conditions.
        return replace(question, subjects=people if n > 1 else recordings), []
    is_enough = n >= _FEWEST_PEOPLE if is_within else n > question.target.nunique()
    if n > 1 and (is_given or is_enough or question.within is not None or (question.is_trend and not is_within)):
        return replace(question, subjects=people), [
            Note(f"The trials of each {people.name or 'subject'} count as one unit.")
        ]

    notes, covariates = [], dict(question.covariates)
    if is_within and recordings.nunique() > 1:
        covariates.setdefault("recording", recordings.astype("category"))
    if n > 1:
        notes.append(
            warn(
                "Single trials are the unit of analysis, since "
                f"{counted(n, 'person' if column != 'recording' else column)} are too few for a test across people. "
                "The result holds for these recordings, and not for people in general. "
                f'To test by person all the same, pass --subject {column}, or subjects="{column}".'
            )
        )
    if not pipeline.preprocessing.epoching.conditions and pipeline.preprocessing.epoching.tmax is None and is_within:
        notes.append(Note("Trials are taken as independent. Neighbouring windows of one stretch are not."))
    return replace(question, subjects=None, covariates=covariates), notes
