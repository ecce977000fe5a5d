"""The papers that the help cites, each written once."""

import inspect
import re
import textwrap
from typing import TypeVar

T = TypeVar("T")

_REFERENCES = """
Alessio 2002
    Alessio, E., Carbone, A., Castelli, G. and Frappietro, V. (2002). Second-order moving average
    and scaling of stochastic time series. European Physical Journal B 27, 197-200.
    doi:10.1140/epjb/e20020150
Anis 1976
    Anis, A. A. and Lloyd, E. H. (1976). The expected value of the adjusted rescaled Hurst range of
    independent normal summands. Biometrika 63, 111-116. doi:10.1093/biomet/63.1.111
Barabási 1991
    Barabási, A.-L. and Vicsek, T. (1991). Multifractality of self-affine fractals. Physical Review
    A 44, 2730-2733.
Bartlett 1935
    Bartlett, M. S. (1935). Some aspects of the time-correlation problem in regard to tests of
    significance. Journal of the Royal Statistical Society 98, 536-543. doi:10.2307/2342284
Benjamini 1995
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and
    powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.
    doi:10.1111/j.2517-6161.1995.tb02031.x
Beran 1994
    Beran, J. (1994). Statistics for Long-Memory Processes. Chapman and Hall.
Cohn 2005
    Cohn, T. A. and Lins, H. F. (2005). Nature's style: naturally trendy. Geophysical Research
    Letters 32, L23402.
Davies 1987
    Davies, R. B. and Harte, D. S. (1987). Tests for Hurst effect. Biometrika 74, 95-101.
    doi:10.1093/biomet/74.1.95
Engle 1974
    Engle, R. F. (1974). Band spectrum regression. International Economic Review 15, 1-11.
Flandrin 1992
    Flandrin, P. (1992). Wavelet analysis and synthesis of fractional Brownian motion. IEEE
    Transactions on Information Theory 38, 910-917.
Geweke 1983
    Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long memory time
    series models. Journal of Time Series Analysis 4, 221-238.
    doi:10.1111/j.1467-9892.1983.tb00371.x
Gómez-Águila 2021
    Gómez-Águila, A. and Sánchez-Granero, M. A. (2021). A theoretical framework for the TTA
    algorithm. Physica A 582, 126288.
Gómez-Águila 2022
    Gómez-Águila, A., Trinidad-Segovia, J. E. and Sánchez-Granero, M. A. (2022). Improvement in
    Hurst exponent estimation and its application to financial markets. Financial Innovation 8, 86.
    doi:10.1186/s40854-022-00394-x
Higuchi 1988
    Higuchi, T. (1988). Approach to an irregular time series on the basis of the fractal theory.
    Physica D 31, 277-283. doi:10.1016/0167-2789(88)90081-4
Hosking 1981
    Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.
    doi:10.1093/biomet/68.1.165
Hotelling 1939
    Hotelling, H. (1939). Tubes and spheres in n-spaces, and a class of statistical problems.
    American Journal of Mathematics 61, 440-460.
Hou 2014
    Hou, J. and Perron, P. (2014). Modified local Whittle estimator for long memory processes in the
    presence of low frequency (and other) contaminations. Journal of Econometrics 182, 309-328.
Hu 2001
    Hu, K., Ivanov, P. C., Chen, Z., Carpena, P. and Stanley, H. E. (2001). Effect of trends on
    detrended fluctuation analysis. Physical Review E 64, 011114. doi:10.1103/PhysRevE.64.011114
Hurst 1951
    Hurst, H. E. (1951). Long-term storage capacity of reservoirs. Transactions of the American
    Society of Civil Engineers 116, 770-799. doi:10.1061/TACEAT.0006518
Hurvich 2000
    Hurvich, C. M. and Chen, W. W. (2000). An efficient taper for potentially overdifferenced
    long-memory time series. Journal of Time Series Analysis 21, 155-180.
Hurvich 2005
    Hurvich, C. M., Moulines, E. and Soulier, P. (2005). Estimating long memory in volatility.
    Econometrica 73, 1283-1328.
Kantelhardt 2002
    Kantelhardt, J. W., Zschiegner, S. A., Koscielny-Bunde, E., Havlin, S., Bunde, A. and Stanley,
    H. E. (2002). Multifractal detrended fluctuation analysis of nonstationary time series. Physica
    A 316, 87-114. doi:10.1016/S0378-4371(02)01383-3
Koutsoyiannis 2003
    Koutsoyiannis, D. (2003). Climate change, the Hurst phenomenon, and hydrological statistics.
    Hydrological Sciences Journal 48, 3-24. doi:10.1623/hysj.48.1.3.43481
Lo 1991
    Lo, A. W. (1991). Long-term memory in stock market prices. Econometrica 59, 1279-1313.
    doi:10.2307/2938368
Lotfalinezhad 2020
    Lotfalinezhad, H. and Maleki, A. (2020). TTA, a new approach to estimate Hurst exponent with
    less estimation error and computational time. Physica A 553, 124093.
Mandelbrot 1968
    Mandelbrot, B. B. and Van Ness, J. W. (1968). Fractional Brownian motions, fractional noises and
    applications. SIAM Review 10, 422-437. doi:10.1137/1010093
Mann 1945
    Mann, H. B. (1945). Nonparametric tests against trend. Econometrica 13, 245-259.
    doi:10.2307/1907187
McLeod 2007
    McLeod, A. I., Yu, H. and Krougly, Z. (2007). Algorithms for linear time series analysis: with R
    package. Journal of Statistical Software 23(5), 1-26. doi:10.18637/jss.v023.i05
Nyblom 1989
    Nyblom, J. (1989). Testing for the constancy of parameters over time. Journal of the American
    Statistical Association 84, 223-230. doi:10.1080/01621459.1989.10478759
Peng 1994
    Peng, C.-K., Buldyrev, S. V., Havlin, S., Simons, M., Stanley, H. E. and Goldberger, A. L.
    (1994). Mosaic organization of DNA nucleotides. Physical Review E 49, 1685-1689.
    doi:10.1103/PhysRevE.49.1685
Pettitt 1979
    Pettitt, A. N. (1979). A non-parametric approach to the change-point problem. Applied Statistics
    28, 126-135. doi:10.2307/2346729
Podobnik 2008
    Podobnik, B. and Stanley, H. E. (2008). Detrended cross-correlation analysis: a new method for
    analyzing two nonstationary time series. Physical Review Letters 100, 084102.
    doi:10.1103/PhysRevLett.100.084102
Qu 2011
    Qu, Z. (2011). A test against spurious long memory. Journal of Business and Economic Statistics
    29, 423-438. doi:10.1198/jbes.2010.09153
Robinson 1995
    Robinson, P. M. (1995). Gaussian semiparametric estimation of long range dependence. Annals of
    Statistics 23, 1630-1661. doi:10.1214/aos/1176324317
Schreiber 1996
    Schreiber, T. and Schmitz, A. (1996). Improved surrogate data for nonlinearity tests. Physical
    Review Letters 77, 635-638. doi:10.1103/PhysRevLett.77.635
Sen 1968
    Sen, P. K. (1968). Estimates of the regression coefficient based on Kendall's tau. Journal of
    the American Statistical Association 63, 1379-1389. doi:10.1080/01621459.1968.10480934
Shimotsu 2010
    Shimotsu, K. (2010). Exact local Whittle estimation of fractional integration with unknown mean
    and time trend. Econometric Theory 26, 501-540. doi:10.1017/S0266466609100075
Siegmund 1988
    Siegmund, D. (1988). Confidence sets in change-point problems. International Statistical Review
    56, 31-48.
Simonsen 1998
    Simonsen, I., Hansen, A. and Nes, O. M. (1998). Determination of the Hurst exponent by use of
    wavelet transforms. Physical Review E 58, 2779-2787.
Taqqu 1995
    Taqqu, M. S., Teverovsky, V. and Willinger, W. (1995). Estimators for long-range dependence: an
    empirical study. Fractals 3, 785-798. doi:10.1142/S0218348X95000692
Tyralis 2011
    Tyralis, H. and Koutsoyiannis, D. (2011). Simultaneous estimation of the parameters of the
    Hurst-Kolmogorov stochastic process. Stochastic Environmental Research and Risk Assessment 25,
    21-33. doi:10.1007/s00477-010-0408-x
Zebende 2011
    Zebende, G. F. (2011). DCCA cross-correlation coefficient: quantifying level of
    cross-correlation. Physica A 390, 614-618. doi:10.1016/j.physa.2010.10.022
Zhang 2024
    Zhang, H.-Y., Feng, Z.-Q., Feng, S.-Y. and Zhou, Y. (2024). Typical algorithms for estimating
    Hurst exponent of time sequence: a data analyst's perspective. IEEE Access 12, 185528-185556.
    doi:10.1109/ACCESS.2024.3512542
"""


def entries(text: str) -> dict[str, str]:
    """Each heading at the margin, with the indented lines below it."""
    return dict(re.findall(r"^(\S.*)\n?((?:    .*\n?)*)", text, re.MULTILINE))


#: By first author and year.
BIBLIOGRAPHY = {key: textwrap.dedent(text).strip() for key, text in entries(_REFERENCES).items()}


def with_references(docstring: str) -> str:
    """Spell out a References section that holds only keys, such as "Hurst 1951; Anis 1976"."""

    def spelled_out(section: re.Match[str]) -> str:
        papers = (BIBLIOGRAPHY[key].replace("\n", "\n   ") for key in section[2].split("; "))
        return section[1] + "\n".join(f".. [{k}] {paper}" for k, paper in enumerate(papers, 1))

    return re.sub(r"(\nReferences\n-+\n)(\w.*)", spelled_out, docstring) + "\n"


def cited(public: T) -> T:
    public.__doc__ = with_references(inspect.cleandoc(public.__doc__ or ""))
    return public
