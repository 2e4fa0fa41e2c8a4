"""How often the posterior's intervals hold the true Vs and noise level.

``example`` inverts the six-layer crust once, with the default sampler. ``prior`` draws crusts and
noise levels from the prior, so that 90 % intervals must hold 90 % of them. ``filtered`` and
``thinned`` do the same with noise that passed the Gaussian filter, which the noise model only
approximates: at 10 Hz, and with one sample kept in four.
"""

import argparse
import tempfile
import warnings

import numpy as np

import csemtk as ct
from benchmarks.crusts import RAY_PARAMETER, six_layer
from csemtk.posterior.resistivity.columns import Columns
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import make_settings
from csemtk.surveys.joint import Joint
from csemtk.surveys.noise.scale import scale_given_squares

PRIOR = ct.Crust(interfaces=(1, 4), vs=(2500, 4500))
DEPTHS = np.arange(2500.0, 60_000, 5000)
NOISE = ct.Noise(scale="integrated", correlation=0.4, scale_bounds=(1, 4))
SETTINGS = {"ray_parameter": RAY_PARAMETER, "period": 40}


def example() -> None:
    survey, prior, truth = six_layer()
    with tempfile.TemporaryDirectory() as folder:
        post = ct.invert(
            survey, prior, f"{folder}/six.zarr", steps=40_000, seed=1, workers=1, progress=False
        )
        low, high = bands = post.vs_quantiles([0.05, 0.95])
        true = truth.vs[np.searchsorted(truth.interfaces, bands.depth, "right")]
        noise = np.quantile(0.01 * post.noise_scale(), [0.05, 0.5, 0.95]).round(5)
        print(post.summary())
        print(f"The 90 % band holds the true Vs at {((low <= true) & (true <= high)).sum().item()}")
        print(f"of {len(true)} depths; its median width is {(high - low).median().item():.0f} m/s.")
        print(f"Noise (5, 50, 95 %): {noise.tolist()}, for a true 0.01.")
        print(f"Interfaces: {(np.bincount(post.interface_count) / len(post)).round(2).tolist()}")


def trial(kind: str, steps: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """The share of the samples below the truth: for Vs at each depth, and for the noise."""
    state, scale = np.empty(20), 4 ** rng.random()
    PRIOR._draw_into(rng, state)
    truth, time = PRIOR._model(state), np.linspace(-5, 20, 251)[:: 1 if kind == "filtered" else 4]
    layout = ct.ReceiverFunction({"time": time}, **SETTINGS, noise=NOISE)
    data = layout.simulate(truth, error=0.01 * scale, seed=int(rng.integers(2**31)))
    data, noise = data.drop_vars("error"), NOISE
    if kind != "prior":
        pulse = np.exp(-((2.5 * np.arange(-20, 21) / 10) ** 2))
        smooth = np.convolve(rng.standard_normal(291), pulse / np.linalg.norm(pulse), "valid")
        data["value"] = layout.predict(truth) + 0.01 * scale * smooth[:: 251 // (len(time) - 1)]
        noise = None
    survey = ct.ReceiverFunction(data, **SETTINGS, noise=noise)
    problem = Joint(survey, PRIOR).problem()
    settings = make_settings(steps=steps, burn_in=3000, thin=10, ladders=1, seed=1)
    cold = {k: v[:, 0, 0] for k, v in sample(problem, settings.paced(problem.cost))[0].items()}
    vs = 10 ** Columns(0.0, cold["interface_depth"], cold["log10_vs"]).at(DEPTHS)
    squares, bounds = cold["squares_0"][:, 0], survey.noise.scale_bounds
    scales = scale_given_squares(squares, np.array(len(time)), bounds, rng.random(len(squares)))
    true = truth.vs[np.searchsorted(truth.interfaces, DEPTHS)]
    return (vs < true).mean(axis=0), float((scales < scale).mean())


def calibration(kind: str, trials: int, steps: int) -> None:
    warnings.filterwarnings("ignore", "The noise of these data is as smooth")
    ranks = zip(
        *(trial(kind, steps, np.random.default_rng(seed)) for seed in range(trials)), strict=True
    )
    for name, rank in zip(("Vs", "noise level"), ranks, strict=True):
        held = (np.abs(np.reshape(rank, (trials, -1)) - 0.5) <= 0.45).mean(axis=1)
        error = held.std() / np.sqrt(trials)
        print(f"90 % intervals hold the true {name}: {held.mean():.1%} +- {error:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = "example", "prior", "filtered", "thinned"
    parser.add_argument("kind", nargs="?", choices=kinds, default="example")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--steps", type=int, default=6000)
    options = parser.parse_args()
    example() if options.kind == "example" else calibration(**vars(options))
