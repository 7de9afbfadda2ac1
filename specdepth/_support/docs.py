"""Text that many docstrings share, as in ``mne.utils.docs``: each parameter and each cited work stands once."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Documented = TypeVar("Documented", bound=Callable[..., Any])

PAPER = "Chau, Ombao and von Sachs 2019"
WORKS = {
    PAPER: "Chau, J., Ombao, H. and von Sachs, R. (2019). Intrinsic data depth for Hermitian positive definite "
    "matrices. Journal of Computational and Graphical Statistics 28(2), 427–439. doi:10.1080/10618600.2018.1537926",
    "Barachant et al. 2012": "Barachant, Bonnet, Congedo and Jutten (2012). IEEE Trans. Biomed. Eng. 59, 920–928.",
    "Brillinger 2001": "Brillinger, D. R. (2001). Time Series: Data Analysis and Theory. SIAM.",
    "Crawford and Garthwaite 2006": "Crawford, J. R. and Garthwaite, P. H. (2006). Comparing patients' predicted test "
    "scores from a regression equation with their obtained scores: a significance test and point estimate of "
    "abnormality with accompanying confidence limits. Neuropsychology 20(3), 259–271.",
    "Dekker, Krackhardt and Snijders 2007": "Dekker, D., Krackhardt, D. and Snijders, T. A. B. (2007). Sensitivity of "
    "MRQAP tests to collinearity and autocorrelation conditions. Psychometrika 72(4), 563–581.",
    "Donoghue et al. 2020": "Donoghue, T. et al. (2020). Parameterizing neural power spectra into periodic and "
    "aperiodic components. Nature Neuroscience 23, 1655–1665.",
    "Fletcher et al. 2009": "Fletcher, Venkatasubramanian and Joshi (2009). NeuroImage 45, S143–S152.",
    "Gower 1966": "Gower, J. C. (1966). Biometrika 53, 325–338.",
    "McArdle and Anderson 2001": "McArdle, B. H. and Anderson, M. J. (2001). Fitting multivariate models to community "
    "data: a comment on distance-based redundancy analysis. Ecology 82(1), 290–297.",
    "Nunez and Srinivasan 2006": "Nunez and Srinivasan (2006). Electric Fields of the Brain. Oxford University Press.",
    "Pascual-Marqui 2007": "Pascual-Marqui, R. D. (2007). Instantaneous and lagged measurements of linear and "
    "nonlinear dependence between groups of multivariate time series. arXiv:0711.1455.",
    "Pennec et al. 2006": "Pennec, Fillard and Ayache (2006). International Journal of Computer Vision 66, 41–66.",
    "Thomson 1982": "Thomson, D. J. (1982). Spectrum estimation and harmonic analysis. Proceedings of the IEEE 70(9), "
    "1055–1096.",
    "Westfall and Young 1993": "Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing. Wiley.",
    "Winkler et al. 2014": "Winkler, A. M., Ridgway, G. R., Webster, M. A., Smith, S. M. and Nichols, T. E. (2014). "
    "Permutation inference for the general linear model. NeuroImage 92, 381–397.",
}
_PARAMETERS = {
    "x": "Positive definite matrices (n, d, d) or curves (n, F, d, d), plain or labelled.",
    "matrices": "Positive definite matrices (..., d, d).",
    "curves": "Matrices or curves, plain or labelled, which may be singular.",
    "sample": "Matrices or curves, which may be singular; or a study, which goes through `specdepth.clean_spectra`.",
    "study": "The result of `specdepth.read_study`, or any mapping from name to recording.",
    "sfreq": "The sampling rate in Hz, where the data do not state it.",
    "fmin": "The lowest frequency; by default 1 Hz.",
    "fmax": "The highest frequency; by default 40 Hz. Both move inside the filters of a study that states several.",
    "bandwidth": "The full width of the smoothing, in Hz. The default is 8 / segment, which gives seven tapers.",
    "segment": "Average over pieces of this many seconds; by default 2, or 64 samples at under 4.25 Hz.",
    "channels": "The channels to use, or the names of a plain array's. By default all good signals.",
    "exclude": "Channels to leave out.",
    "average_reference": "Use the average of all good electrodes, before any are chosen. By default that is done for "
    "scalp EEG with eight electrodes or more, and with fewer if the references differ.",
    "events": 'Labels of annotations, triggers or epochs, each a condition; or such as ``{"move": ["T1", "T2"]}``.',
    "tmin": "Where each event's stretch starts, in seconds from its onset; by default at 0.",
    "tmax": "Where it ends; by default with the event, or a segment later if that only marks a moment.",
    "windows": 'Such as ``{"before": (-1, 0), "after": (0.5, 2)}``, in seconds from the events: a curve for each.',
    "remove_evoked": "Subtract each condition's mean clean trial, which leaves what is not locked to its events.",
    "method": 'The depth: "geodesic", "zonoid" or "spatial", as `specdepth.depth` defines them.',
    "metric": "One of `specdepth.geometry.METRICS`.",
    "pairs": "Average the depth over all 2 × 2 submatrices. Only those need to be positive definite.",
    "precision": '"single" is faster for Riemannian distances from eight channels up, and exact to a relative 1e-4.',
    "level": "The share that lies inside, above 0 and at most 1.",
    "workers": "The number of threads; by default one for each core. The result does not depend on it.",
    "rng": "A seed, or a NumPy generator.",
    "n": "How many to draw.",
    "center": "A matrix (d, d), a curve (F, d, d), or d for the identity.",
    "real": "Draw real matrices in place of complex ones.",
    "coefficients": "The matrices Aₖ of a stationary process, (order, d, d).",
    "covariance": "That of the noise; by default the identity.",
    "ranking": "What `specdepth.rank` returned.",
    "outliers": "What `specdepth.detect_outliers` or `specdepth.screen_study` returned.",
    "comparison": "What `specdepth.compare_groups` or `specdepth.trend_test` returned.",
    "channel": "The channel to show; by default the mean over all.",
    "alpha": "The level for the corrected p-values.",
    "ax": "The axes to draw on, or to divide into panels; by default those of a new figure.",
}
_CURVES = ">>> import specdepth as sd\n>>> x = sd.multitaper(sd.simulate.eeg_trials(12, n_outliers=1, rng=0), fmax=12)"
_STUDY = ">>> import specdepth as sd\n>>> x = sd.clean_spectra(sd.simulate.eeg_study(8, seconds=8, rng=0).recordings)"
_SET_UPS = {
    "%(curves)s": _CURVES,
    "%(study)s": _STUDY,
    "%(comparison)s": f'{_CURVES}\n>>> result = sd.compare_groups(x, ["odd", "even"] * 6, n_permutations=99)',
    "%(trials)s": ">>> import specdepth as sd\n>>> trials = sd.simulate.eeg_trials(30, rng=0)",
}


def documented(*works: str, **meanings: str) -> Callable[[Documented], Documented]:
    """Complete a docstring with the parameters that it does not describe, these works, and its example's set-up.

    ``meanings`` names the shared text for a parameter that is called otherwise, as in ``result="ranking"``.
    """

    def complete(function: Documented) -> Documented:
        text = re.sub(r"%\(\w+\)s", lambda name: _SET_UPS[name[0]], inspect.getdoc(function) or "")
        summary, *parts = re.split(r"\n\n(\w+)\n-+\n", text)
        sections = dict(zip(parts[::2], parts[1::2], strict=True))
        own = dict(re.findall(r"(?m)^\*?(\w.*)\n((?:(?: .*)?(?:\n|$))+)", sections.get("Parameters", "")))
        entries = {name: f"{names}\n{words.rstrip()}" for names, words in own.items() for name in names.split(", ")}
        names = [name for name in inspect.signature(function).parameters if name != "self"]
        described = (entries.get(name) or f"{name}\n    {_PARAMETERS[meanings.get(name, name)]}" for name in names)
        sections["Parameters"] = "\n".join(dict.fromkeys(described))
        cited = [*(textwrap.fill(WORKS[work], 116) for work in works), sections.get("References", "")]
        sections["References"] = "\n\n".join(filter(None, cited))
        titles = filter(sections.get, ("Parameters", "Attributes", "Returns", "References", "Examples"))
        function.__doc__ = summary + "".join(f"\n\n{title}\n{'-' * len(title)}\n{sections[title]}" for title in titles)
        return function

    return complete if documented.__doc__ else lambda function: function  # python -OO strips docstrings.
