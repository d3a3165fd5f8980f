"""Randomised and distributionally robust spectral risk measures.

The library behind the notebooks on Li, Tong and Xu, *Randomization of Spectral Risk Measure and
Distributional Robustness* (arXiv:2212.08871). Equation numbers are the paper's. Losses are
positive when bad, and ``probs=None`` means equally likely.
"""

from rsrmlib._checks import ConvergenceWarning
from rsrmlib.answers import load_answers, save_answers
from rsrmlib.datasets import industry_returns, market
from rsrmlib.elicitation import Question, elicit, next_question
from rsrmlib.families import CVaR, Distortion, Gini, MeanCVaR, WangPH
from rsrmlib.fitting import fit_spectra
from rsrmlib.inconsistency import Reconciliation, StateEstimate, estimate_states, reconcile
from rsrmlib.kusuoka import KusuokaSet
from rsrmlib.lotteries import Lottery
from rsrmlib.measure import Measure, WorstCase
from rsrmlib.optimize import Solution, minimize
from rsrmlib.randomized import Average, KantorovichBall
from rsrmlib.reading import read_returns
from rsrmlib.spectra import Spectrum, Step
from rsrmlib.transport import confidence_radius, kantorovich_distance, voronoi_projection

__all__ = [
    "Average",
    "CVaR",
    "ConvergenceWarning",
    "Distortion",
    "Gini",
    "KantorovichBall",
    "KusuokaSet",
    "Lottery",
    "MeanCVaR",
    "Measure",
    "Question",
    "Reconciliation",
    "Solution",
    "Spectrum",
    "StateEstimate",
    "Step",
    "WangPH",
    "WorstCase",
    "confidence_radius",
    "elicit",
    "estimate_states",
    "fit_spectra",
    "industry_returns",
    "kantorovich_distance",
    "load_answers",
    "market",
    "minimize",
    "next_question",
    "read_returns",
    "reconcile",
    "save_answers",
    "voronoi_projection",
]
