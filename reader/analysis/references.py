"""Sources that more than one analysis cites. A report lists each text once."""

CLOPPER_PEARSON_1934 = (
    "Clopper CJ, Pearson ES. The use of confidence or fiducial limits illustrated in the case of "
    "the binomial. Biometrika 1934;26:404-413."
)
COSMAN_1994 = (
    "Cosman PC, Davidson HC, Bergin CJ, et al. Thoracic CT images: effect of lossy image "
    "compression on diagnostic accuracy. Radiology 1994;190:517-524."
)
DELONG_1988 = (
    "DeLong ER, DeLong DM, Clarke-Pearson DL. Comparing the areas under two or more correlated "
    "receiver operating characteristic curves: a nonparametric approach. Biometrics "
    "1988;44:837-845."
)
HILLIS_2007 = (
    "Hillis SL. A comparison of denominator degrees of freedom methods for multiple observer ROC "
    "analysis. Stat Med 2007;26:596-619."
)
HOLM_1979 = (
    "Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat 1979;6:65-70."
)
KIM_2008 = (
    "Kim B, Lee KH, Kim KJ, et al. Prediction of perceptible artifacts in JPEG 2000-compressed "
    "chest CT images using mathematical and perceptual quality metrics. AJR Am J Roentgenol "
    "2008;190:328-334."
)
KORN_GRAUBARD_1998 = (
    "Korn EL, Graubard BI. Confidence intervals for proportions with small expected number of "
    "positive counts estimated from survey data. Surv Methodol 1998;24:193-201."
)
OBUCHOWSKI_1997 = (
    "Obuchowski NA. Nonparametric analysis of clustered ROC curve data. Biometrics 1997;53:567-578."
)
OBUCHOWSKI_1998 = (
    "Obuchowski NA. On the comparison of correlated proportions for clustered data. Stat Med "
    "1998;17:1495-1507."
)
OBUCHOWSKI_ROCKETTE_1995 = (
    "Obuchowski NA, Rockette HE. Hypothesis testing of diagnostic accuracy for multiple readers "
    "and multiple tests: an ANOVA approach with dependent observations. Commun Stat Simul Comput "
    "1995;24:285-308."
)
SLONE_2000 = (
    "Slone RM, Foos DH, Whiting BR, et al. Assessment of visually lossless irreversible image "
    "compression: comparison of three methods by using an image-comparison workstation. "
    "Radiology 2000;215:543-553."
)
SMUTEK_2005 = (
    "Smutek D. Quality measurement of lossy compression in medical imaging. Prague Med Rep "
    "2005;106:5-26."
)
WILSON_1927 = (
    "Wilson EB. Probable inference, the law of succession, and statistical inference. J Am Stat "
    "Assoc 1927;22:209-212."
)

HOLM_METHOD = (
    "Both unadjusted p values and p values adjusted for multiple comparisons within each table "
    "(Holm 1979) are given."
)
OBUCHOWSKI_2012 = (
    "Obuchowski NA, Gallas BD, Hillis SL. Multi-reader ROC studies with split-plot designs: a "
    "comparison of statistical methods. Acad Radiol 2012;19:1508-1517."
)
