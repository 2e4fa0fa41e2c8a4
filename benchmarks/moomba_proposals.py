"""The proposals on run B, by CPU time per worst autocorrelation time (Scalzo et al., Table 1).

python -m benchmarks.moomba_proposals MINUTES PROPOSAL [PROPOSAL ...]

Each gets that many CPU minutes on one core, for 4 ladders of 8 temperatures as in the paper. The
cost is that of advancing all 32 chains by the longest autocorrelation time of any parameter.
"""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.moomba import read
from csemtk.posterior.diagnostics.convergence import convergence
from csemtk.sampling.interface import Problem
from csemtk.sampling.serial import sample
from csemtk.sampling.settings import Settings, make_settings
from csemtk.surveys.joint import Joint

PAPER_HOURS = {"random_walk": "10.8", "pcn": "5.5", "adaptive": "> 19.7"}
LADDERS, TEMPERATURES = 4, 8
# With fewer effective samples, or ladders that disagree, slower motions may have gone unseen.
LEAST_SIZE, LARGEST_R_HAT = 100, 1.05


def timed(problem: Problem, steps: int, ladders: int) -> tuple[dict, Settings, float]:
    settings = make_settings(
        steps=steps,
        seed=1,
        ladders=ladders,
        temperatures=TEMPERATURES,
        chains_per_actor=TEMPERATURES,
    ).paced(problem.cost)
    start = time.process_time()
    samples, _ = sample(problem, settings)
    return samples, settings, time.process_time() - start


def measure(proposal: str, seconds: float) -> None:
    surveys, world = read("B", proposal)
    problem = Joint(surveys, world).problem()
    timed(problem, 10, 1)  # compiles
    rate = 200 / timed(problem, 200, 1)[2]
    pilot = max(200, int(rate * seconds / 25))  # the first is mostly set-up and early burn-in
    steps = max(100, int(seconds * pilot / (LADDERS * timed(problem, pilot, 1)[2])))
    samples, settings, spent = timed(problem, steps, LADDERS)

    cold = np.moveaxis(samples["parameters"][:, :, :1], -1, 0)
    r_hat, size, _ = np.array([convergence(values) for values in cold]).T
    tau = LADDERS * (steps - settings.burn_in) / size
    bound = "" if size.min() >= LEAST_SIZE and r_hat.max() <= LARGEST_R_HAT else "> "
    print(
        f"{proposal}: {steps:,} steps in {spent / 60:.1f} CPU min; tau least {tau.min():,.0f}, "
        f"median {np.median(tau):,.0f}, worst {bound}{tau.max():,.0f} steps "
        f"({world.names[tau.argmax()]}); R-hat {r_hat.max():.2f}, least effective size "
        f"{size.min():.0f}\n  CPU per worst tau: {bound}{spent / steps * tau.max():,.1f} s; "
        f"per median tau: {bound}{spent / steps * np.median(tau):,.1f} s"
        + (f"; the paper: {PAPER_HOURS[proposal]} h" if proposal in PAPER_HOURS else ""),
        flush=True,
    )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    with threadpool_limits(1):
        for name in sys.argv[2:]:
            measure(name, 60 * float(sys.argv[1]))
