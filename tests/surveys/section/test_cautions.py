"""Each way in which a 2.5-D result can be poor raises its caution."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import csemtk as ct
from csemtk.physics.section import fine
from csemtk.posterior.diagnostics.audits import audit_cautions
from tests import small

SMOOTH = ct.RandomField((-3000, 0), (1000, 2500), (-0.3, 1.3), lengths=(12_000, 1500))


def rows():
    return ct.geometry([2000, 3000], 0.25, source_depth=950, receiver_depth=1000)


def test_fields_that_refinement_does_not_settle_warn(monkeypatch):
    coarse = fine.FINE._replace(degree=(2, 2), widths=(2500.0, 2500.0), skin_depths=9)
    monkeypatch.setattr(fine, "FINE", coarse)
    monkeypatch.setattr(fine, "TOLERANCE", 1e-9)
    with pytest.warns(ct.CsemtkWarning, match=r"off by more than .* in 2 of 2 cases, and by"):
        ct.CSEM2D(rows(), small.SEA).predict(small.TRUTH)


def test_the_audit_measures_the_coarse_mesh_in_data_errors_and_cautions():
    """The uncorrected mesh is good enough for large errors, and not for errors 100 times less."""
    notes = []
    for relative in (2.0, 0.02):
        data = ct.CSEM(rows(), small.SEA).simulate(small.TRUTH, relative=relative, seed=0)
        survey = ct.CSEM2D(data, small.SEA)
        prior = SMOOTH._under(survey.bathymetry)
        survey._AUDITED_MODELS = 1
        prediction = survey._prediction(prior._cells(), 0)[0]
        notes.append(survey._audit(prior, prediction, np.zeros((1, prior._cells().size))))
    assert notes[1]["mesh_error"] == pytest.approx(100 * notes[0]["mesh_error"])
    assert audit_cautions(notes[0]) == []
    (caution,) = audit_cautions(notes[1])
    assert f"differs from the fine one by {notes[1]['mesh_error']:.2g} data errors" in caution


@pytest.mark.slow
def test_a_run_on_a_wrong_mesh_ends_with_the_caution(tmp_path, on_cluster, monkeypatch):
    shutil.unpack_archive(Path(__file__).parents[2] / "store/frozen/section.zip", tmp_path)
    assert not any("coarse mesh" in text for text in ct.open(tmp_path).diagnostics().cautions)
    exact = ct.CSEM2D._predict_unchecked

    def two_errors_off(survey, model):
        return exact(survey, model) + 2 * survey.data.error.values

    monkeypatch.setattr(ct.CSEM2D, "_predict_unchecked", two_errors_off)
    monkeypatch.setattr(ct.CSEM2D, "_AUDITED_MODELS", 1)
    with pytest.warns(ct.CsemtkWarning, match="coarse mesh differs"):
        post = ct.resume(tmp_path, ct.open(tmp_path).steps + 1, **on_cluster)
    assert post.diagnostics().mesh_error == pytest.approx(2, abs=0.3)
    assert "coarse mesh differs from the fine one" in " ".join(post.summary().split())


def test_trajectories_that_run_into_a_cliff_diverge_and_caution(tmp_path, on_cluster):
    def cliff(model):
        """Flat, so that no gradient warns of its edge, and then 10,000 lower."""
        return -1e4 * (abs(np.log10(model(0.0).resistivity[0]) - 0.1) > 0.15)

    settings = {"steps": 40, "burn_in": 4, "ladders": 2, "seed": 0}
    post = ct.invert(ct.LogLikelihood(cliff), SMOOTH, tmp_path / "run", **settings, **on_cluster)
    diagnostics = post.diagnostics()
    assert diagnostics.divergences > 0.02 * 72
    caution = f"{diagnostics.divergences} of 72 trajectories diverged"
    assert any(text.startswith(caution) for text in diagnostics.cautions)
