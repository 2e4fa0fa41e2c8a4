import json

import pytest

import csemtk as ct
from csemtk._records import rebuild, record
from tests.earth.layers.test_prior_recovery import PRIORS


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ct.Sea(-5, 0.3), "positive"),
        (lambda: ct.Sea([100, 200], 0.3), "one resistivity for each"),
        (lambda: ct.LayeredModel([2000, 1500], [1, 2, 3]), "must increase"),
        (lambda: ct.LayeredModel([2000], [1, 2, 3]), "2 layers"),
        (lambda: ct.LayeredModel([2000], [1, 0]), "positive"),
        (lambda: ct.Layers((3000, 1000), (1, 5)), "low < high"),
        (lambda: ct.Layers((1000, 3000)), "interfaces="),
        (lambda: ct.Layers((1000, 3000), (5, 1)), "in that order"),
        (lambda: ct.Layers((1000, 3000), (1, 10**9)), "at most 1,000"),
        (lambda: ct.Layers((1000, 3000), (1, 5), (0.1, 200)), "logarithm"),
        (lambda: ct.Layers((1000, 3000), (1, 5), {0: (0, 1), 2000: (2, 3)}), "Put a horizon"),
        (lambda: ct.Layers((1000, 3000), (1, 5), [(0, 1), (0, 1)]), "exact count"),
        (lambda: ct.Layers((1000, 3000), 2, anisotropy=(1, 3)), "anisotropic=True"),
        (lambda: ct.Layers((1000, 3000), 2, (0, 1), True, anisotropy=(20, 30)), "cannot be met"),
        (lambda: ct.Parameters(), "bounds="),
        (lambda: ct.Parameters(mean=[0, 0], covariance=[[1, 2], [2, 1]]), "positive definite"),
        (lambda: ct.Parameters([(0, 1)], start=[2]), "within the bounds"),
        (lambda: ct.Noise("student", scale="integrated"), "sampled"),
        (lambda: ct.Noise(per="frequency"), "unknown scale"),
    ],
)
def test_bad_arguments_name_their_cause(make, message):
    with pytest.raises(ct.InputError, match=message):
        make()


@pytest.mark.parametrize(
    "value",
    [
        *PRIORS.values(),
        ct.Sea([100, 200], [0.25, 0.3]),
        ct.Noise("student", scale="sampled", per=["frequency"], correlation=300),
        ct.Parameters([(0, 1), (2, 3)], mean=[0.5, 2], covariance=[1, 2], names=["a", "b"]),
    ],
)
def test_records_survive_json(value):
    stored = json.loads(json.dumps(record(value), allow_nan=False))
    assert record(rebuild(stored)) == record(value)


def test_a_record_can_name_nothing_but_our_own_descriptions():
    with pytest.raises(ct.StoreError, match="does not know"):
        rebuild({"kind": "write", "arguments": {}})
