"""What the Methods say of agreement."""

from reader.analysis.agreement.coefficients import AnswerKind
from reader.analysis.section import Section

_BLAND_ALTMAN_1999 = (
    "Bland JM, Altman DG. Measuring agreement in method comparison studies. Stat Methods Med Res "
    "1999;8:135-160."
)
_COHEN_1968 = (
    "Cohen J. Weighted kappa: nominal scale agreement with provision for scaled disagreement or "
    "partial credit. Psychol Bull 1968;70:213-220."
)
_CONGER_1980 = (
    "Conger AJ. Integration and generalization of kappas for multiple raters. Psychol Bull "
    "1980;88:322-328."
)
_FLEISS_1971 = (
    "Fleiss JL. Measuring nominal scale agreement among many raters. Psychol Bull 1971;76:378-382."
)
_GWET_2008 = (
    "Gwet KL. Computing inter-rater reliability and its variance in the presence of high "
    "agreement. Br J Math Stat Psychol 2008;61:29-48."
)
_SHROUT_FLEISS_1979 = (
    "Shrout PE, Fleiss JL. Intraclass correlations: uses in assessing rater reliability. Psychol "
    "Bull 1979;86:420-428."
)


def add_methods(section: Section, kind: AnswerKind) -> None:
    """Sentences and references for the coefficients of this kind of answer."""
    if kind.categories:
        section.methods.append(
            "Agreement on categories was measured by Fleiss' kappa (Fleiss 1971), by Cohen's "
            "kappa (Cohen 1968) as extended to several readers by Conger (1980), and by Gwet's AC "
            "(Gwet 2008); the last two used linear weights where the categories were ordered."
        )
        section.references += [_FLEISS_1971, _COHEN_1968, _CONGER_1980, _GWET_2008]
    else:
        section.methods.append(
            "Limits of agreement between and within readers came from the standard deviation of "
            "readings of one image (Bland and Altman 1999)."
        )
        section.references.append(_BLAND_ALTMAN_1999)
    if kind.ordered:
        section.methods.append(
            "The intraclass correlation was ICC(2,1), with the F interval of Shrout and Fleiss "
            "(1979) for readers in general where every reader read one image of every patient."
        )
        section.references.append(_SHROUT_FLEISS_1979)
    section.methods.append(
        "Intervals of agreement for these readers came from a jackknife over patients, with "
        "Student's t."
    )
