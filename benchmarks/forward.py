"""The sampler's forward call on the five-layer problem, beside empymod."""

from functools import partial
from typing import Any

import numba
import numpy as np

from benchmarks.common import empymod_forward, ray_2013, seconds
from csemtk.surveys.joint import Joint
from csemtk.surveys.likelihood import predict_into

DRAWS = 200


@numba.njit
def predict_all(predictor: Any, states: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(states)):
        predict_into(predictor, states[i], out[i])


def main() -> None:
    survey, prior, _ = ray_2013()
    problem, rng = Joint(survey, prior).problem(), np.random.default_rng(1)
    predictor = problem.likelihoods[0].predictor
    states = np.array([problem.draw(rng) for _ in range(DRAWS)])
    models = [(m.interfaces, m.resistivity) for m in map(prior._model, states)]
    out = np.empty((DRAWS, survey.data.sizes["datum"]))

    def with_empymod(**hankel: Any) -> np.ndarray:
        forward = empymod_forward(survey, **hankel)
        return np.array([forward(*model) for model in models])

    def compiled() -> np.ndarray:
        predict_all(predictor, states, out)
        return out.view(complex)

    def from_python() -> np.ndarray:
        for state, row in zip(states, out, strict=True):
            predict_into(predictor, state, row)
        return out.view(complex)

    exact = with_empymod(dlf="key_401_2009")
    methods = {
        "empymod, lagged convolution": partial(with_empymod, pts_per_dec=-1),
        "csemtk, as the sampler calls it": compiled,
        "csemtk, called from Python": from_python,
    }
    print(f"{DRAWS} prior draws; {predictor.plan.lanes.size} nodes over all frequencies")
    peer = None
    for name, method in methods.items():
        each = seconds(method) / DRAWS
        peer = peer or each
        error = (np.abs(method() - exact) / np.maximum(np.abs(exact), 1e-15)).max()
        print(f"{name:34}{each * 1e6:9.1f} us {peer / each:6.0f} x   worst error {error:.1e}")


if __name__ == "__main__":
    main()
