"""The definitions, computed the slow way with none of the package's code."""

import numpy as np
from scipy.linalg import expm


def potential(x, points, sigma):
    squares = ((points - x) ** 2).sum(axis=1)
    weights = np.exp(-(squares - squares.min()) / (2 * sigma**2))
    return (squares * weights).sum() / (2 * sigma**2 * weights.sum())


def overlap(a, b, sigma):
    return np.exp(-((a - b) ** 2).sum() / (4 * sigma**2))


def hamiltonian(a, b, points, sigma, mass):
    kinetic = (len(a) / (2 * sigma**2) - ((a - b) ** 2).sum() / (4 * sigma**4)) / (2 * mass)
    return overlap(a, b, sigma) * (kinetic + potential((a + b) / 2, points, sigma))


def positions(points, centers, sigma, mass, time, movers=None):
    def matrix(element):
        return np.array([[element(a, b) for b in centers] for a in centers])

    values, vectors = np.linalg.eigh(matrix(lambda a, b: overlap(a, b, sigma)))
    frame = vectors[:, values > 1e-5] / np.sqrt(values[values > 1e-5])
    energy = frame.T @ matrix(lambda a, b: hamiltonian(a, b, points, sigma, mass)) @ frame
    place = matrix(lambda a, b: overlap(a, b, sigma) * (a + b) / 2)
    operators = [frame.T @ place[..., axis] @ frame for axis in range(points.shape[1])]
    step, out = expm(-1j * time * energy), []
    for point in points if movers is None else movers:
        state = step @ frame.T @ [overlap(point, a, sigma) for a in centers]
        out.append(
            [(state.conj() @ x @ state).real / np.vdot(state, state).real for x in operators]
        )
    return np.array(out)


def entropy(matrix):
    values = np.linalg.svd(matrix, compute_uv=False)[: np.linalg.matrix_rank(matrix)]
    shares = values**2 / (values**2).sum()
    return -(shares * np.log(shares)).sum() / np.log(len(shares)) if len(shares) > 1 else 0.0


def entropy_contributions(matrix):
    without = [entropy(np.delete(matrix, j, axis=1)) for j in range(matrix.shape[1])]
    return entropy(matrix) - np.array(without)


def pydqm(points, sigma, mass, time, basis_rows=None):
    """pydqm with its operators built. Its mass is 4mσ², and its step is t / 2."""
    from dqm import DQM

    model = DQM()
    model.verbose, model.pca_transform, model.raw_data = False, False, points
    model.create_frame_0()
    model.sigma, model.mass, model.step = sigma, 4 * mass * sigma**2, time / 2
    if basis_rows is not None:
        model._set_basis(list(map(int, basis_rows)))
    model.build_operators()
    return model


def faded_in(expected, times, points):
    """Expectation values, blended in from the data over the stage as the animation is."""
    share = times / times[-1]
    return expected + (points - expected[0]) * (1 - 3 * share**2 + 2 * share**3)[:, None, None]
