"""The receiver function against pyrf96: the worst error, and the speed in the same run."""

from functools import partial

import numpy as np
import pyrf96

import csemtk as ct
from benchmarks.common import seconds
from benchmarks.crusts import RAY_PARAMETER, SIX_LAYERS
from csemtk.physics.seismic.receiver_function import receiver_function
from tests import elastic_oracle

TIME = np.linspace(-5, 20, 626)
VP_VS = 1.73


def survey_of(period: float = 40, **settings: float) -> ct.ReceiverFunction:
    """By default on the 1,024 points of the peer."""
    return ct.ReceiverFunction(
        {"time": TIME}, ray_parameter=RAY_PARAMETER, period=period, **settings
    )


def peer_call(model: ct.CrustModel, **settings: float) -> partial:
    thickness = np.append(np.diff(model.interfaces, prepend=0), 0)
    rows = np.column_stack([thickness / 1000, model.vs / 1000, np.full(len(model.vs), VP_VS)])
    return partial(pyrf96.rfcalc, rows, mtype=1, qmodels=[1e8, 1e8], **settings)


def prior_draws(count: int, interfaces: int | tuple[int, int] = (1, 20)) -> list[ct.CrustModel]:
    prior, rng, state = ct.Crust(interfaces=interfaces), np.random.default_rng(0), np.empty(200)
    return [prior._draw_into(rng, state) or prior._model(state) for _ in range(count)]


def gap(trace: np.ndarray, reference: np.ndarray) -> float:
    return float(np.abs(trace - reference).max() / np.abs(reference).max())


def accuracy() -> None:
    print("Gap over the peak: ours to pyrf96, and each to a double-precision reference")
    for level in (1e-4, 1e-2):
        survey = survey_of(water_level=level)
        for name, models in {"six layers": [SIX_LAYERS], "1,000 draws": prior_draws(1000)}.items():
            gaps = []
            for model in models:
                ours, peer = survey._predict(model), peer_call(model, water_c=level)()[1]
                exact = elastic_oracle.receiver_function(model, RAY_PARAMETER, water_level=level)
                gaps.append([gap(ours, peer), gap(ours, exact), gap(peer, exact)])
            between, our_gap, their_gap = np.max(gaps, axis=0)
            first = np.array(gaps)[:, 0]
            print(
                f"  water level {level:g}, {name}: median {np.median(first):.1e}, worst "
                f"{between:.1e}, {(first > 1e-4).sum()} over 1e-4; to the reference at worst: "
                f"ours {our_gap:.1e}, pyrf96 {their_gap:.1e}"
            )
    *traces, whole = (survey_of(period=period)._predict(SIX_LAYERS) for period in (40, 80, 640))
    short, usual = (gap(trace, whole) for trace in traces)
    print(f"Wrap-around of six layers: {short:.1e} with period=40, {usual:.1e} with 80")


def speed() -> None:
    survey, out = survey_of(), np.empty(626)
    print("Layers   pyrf96, us   kernel, us (ratio)   survey.predict, us (ratio)")
    for model in (*prior_draws(1, 1), SIX_LAYERS, *prior_draws(1, 20)):
        layers = len(model.vs)
        column = survey._column(layers)
        column.thickness[:-1], column.vs[:] = np.diff(model.interfaces, prepend=0), model.vs
        kernel = partial(receiver_function, survey._plan, column, layers, out)
        peer, ours, public = (
            seconds(lambda call=call: [call() for _ in range(200)]) * 1e6 / 200
            for call in (peer_call(model), kernel, partial(survey.predict, model))
        )
        print(
            f"{layers:>6} {peer:>12.0f} {ours:>12.1f} ({peer / ours:>4.0f}x) "
            f"{public:>20.1f} ({peer / public:>4.1f}x)"
        )


if __name__ == "__main__":
    accuracy()
    speed()
