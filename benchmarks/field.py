"""The README's field example, on a real receiver: from its file to a converged posterior."""

import tempfile
import time

import csemtk as ct
from benchmarks.common import RAY_2013


def main() -> None:
    start = time.perf_counter()
    data = ct.select_receiver(ct.read(RAY_2013.parent / "emgs" / "01Rx002a.nc"), tow="out")
    data = data.isel(datum=(data.component == "Ex") & (data.offset > 1500) & (data.frequency < 1))
    data = ct.floor_errors(ct.cut_noisy(ct.bin_offsets(data, 500), 3, beyond=True), relative=0.03)
    survey = ct.CSEM(data)
    prior = ct.Layers(depth=(survey.sea.seafloor + 5, 3500), interfaces=(1, 15))
    with tempfile.TemporaryDirectory() as folder:
        post = ct.invert(survey, prior, folder, target_ess=400, seed=1, progress=False)
        print(f"{time.perf_counter() - start:.0f} s", post.summary(), sep="\n")


if __name__ == "__main__":
    main()
