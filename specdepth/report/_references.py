"""The works that methods paragraphs cite."""

_WORKS = {
    "Chau, Ombao and von Sachs 2019": "Chau, J., Ombao, H. and von Sachs, R. (2019). Intrinsic data depth for "
    "Hermitian positive definite matrices. Journal of Computational and Graphical Statistics 28(2), 427–439. "
    "doi:10.1080/10618600.2018.1537926",
    "Crawford and Garthwaite 2006": "Crawford, J. R. and Garthwaite, P. H. (2006). Comparing patients' predicted test "
    "scores from a regression equation with their obtained scores. Neuropsychology 20(3), 259–271.",
    "Dekker, Krackhardt and Snijders 2007": "Dekker, D., Krackhardt, D. and Snijders, T. A. B. (2007). Sensitivity of "
    "MRQAP tests to collinearity and autocorrelation conditions. Psychometrika 72(4), 563–581.",
    "McArdle and Anderson 2001": "McArdle, B. H. and Anderson, M. J. (2001). Fitting multivariate models to community "
    "data: a comment on distance-based redundancy analysis. Ecology 82(1), 290–297.",
    "Thomson 1982": "Thomson, D. J. (1982). Spectrum estimation and harmonic analysis. Proceedings of the IEEE 70(9), "
    "1055–1096.",
    "Westfall and Young 1993": "Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing. Wiley.",
    "Winkler et al. 2014": "Winkler, A. M., Ridgway, G. R., Webster, M. A., Smith, S. M. and Nichols, T. E. (2014). "
    "Permutation inference for the general linear model. NeuroImage 92, 381–397.",
}


def references_in(methods: str) -> list[str]:
    """Return the works that a paragraph cites, and always the first, which is the package's method."""
    return [work for k, (citation, work) in enumerate(_WORKS.items()) if citation in methods or not k]
