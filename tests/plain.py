"""Slow, plain implementations to test against. They take only a spectrum's distortion on trust."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import rsrmlib as rs

TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def cvar(alpha, losses, probs):
    """CVaR by (5.5); the minimum is at one of the losses."""
    losses = np.asarray(losses, dtype=float)
    return min(eta + probs @ np.maximum(losses - eta, 0) / (1 - alpha) for eta in losses)


def worst_in_ball(risks, states, probs, radius, norm=2):
    """The LP of Proposition 4.1, as printed."""
    V = len(risks)
    points = np.reshape(states, (V, -1))
    cost = [np.linalg.norm(a - b, norm) for a, b in itertools.product(points, points)]
    columns = sparse.kron(np.ones((1, V)), sparse.eye(V))
    return -linprog(-np.repeat(risks, V), [cost], [radius], columns, probs, options=TIGHT).fun


def least_risk(alphas, masses, returns, probs=None, bounds=(0, 1), min_return=None):
    """The LP (5.7) for one mix of CVaRs, in z, η and ζ."""
    K, n = returns.shape
    M = len(alphas)
    probs = np.full(K, 1 / K) if probs is None else probs
    cost = np.concatenate([np.zeros(n), masses, np.kron(masses / (1 - alphas), probs)])
    blocks = [np.tile(-returns, (M, 1)), -sparse.kron(sparse.eye(M), np.ones((K, 1)))]
    rows = sparse.hstack([*blocks, -sparse.eye(K * M)])
    limits = np.zeros(K * M)
    padding = np.zeros(M + K * M)
    if min_return is not None:
        rows = sparse.vstack([rows, np.append(-probs @ returns, padding)])
        limits = np.append(limits, -min_return)
    box = list(zip(*(np.broadcast_to(side, n) for side in bounds), strict=True))
    box += [(None, None)] * M + [(0, None)] * (K * M)
    budget = [np.append(np.ones(n), padding)]
    return linprog(cost, rows, limits, budget, [1], box, options=TIGHT).fun


def random_probs(rng, size, zeros=True):
    probs = rng.integers(0 if zeros else 1, 4, size) + 1.0 * (np.arange(size) == rng.integers(size))
    return probs / probs.sum()


def random_spectrum(rng):
    s, alpha = rng.uniform(0.05, 0.95, 2)
    return [
        rs.CVaR(alpha),
        rs.WangPH(s),
        rs.Gini(s),
        rs.MeanCVaR(s, alpha),
        rs.WangPH(s).step(int(rng.integers(1, 9)), "left"),
    ][rng.integers(5)]


def random_measure(rng, kind, M=None):
    """One of the four kinds of measure; made of step spectra if M is given."""
    V = int(rng.integers(2, 7))
    base, width = [(rs.CVaR, 1), (rs.WangPH, 1), (rs.Gini, 1), (rs.MeanCVaR, 2)][rng.integers(4)]
    family = base if M is None else lambda *state: base(*state).step(M)
    states, probs = rng.uniform(0.05, 0.95, (V, width)), random_probs(rng, V)
    if kind == "spectrum":
        return family(*states[0])
    if kind == "average":
        return rs.Average(family, states, probs)
    if kind == "ball":
        return rs.KantorovichBall(family, states, probs, radius=rng.uniform(0, 0.3))
    return rs.elicit(states[:, 0], rs.Average(rs.CVaR, states[:, 0]), int(rng.integers(4)), rng)


KINDS = ["spectrum", "average", "ball", "kusuoka"]


def random_problem(seed, K, n):
    """Heavy tails; by turns with ties, unequal probabilities, short sales and a return target."""
    rng = np.random.default_rng([seed, n])
    returns = 0.05 * (rng.standard_t(4, (K, n)) + rng.normal(size=(K, 1))) + rng.uniform(0, 0.03, n)
    if seed % 2:
        returns = returns.round(1)
        returns[:, 1], returns[1] = returns[:, 0], returns[0]
    probs = random_probs(rng, K) if seed % 3 == 1 else None
    bounds = [(0, 1), (0, 0.2), (-0.05, 0.3), (0, np.where(np.arange(n) == 2, 0, 1))][seed % 4]
    means = np.average(returns, axis=0, weights=probs)
    target = np.quantile(means, 0.7) if seed % 5 < 2 else None
    return rng, (returns, probs, bounds, target)
