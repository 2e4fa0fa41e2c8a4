"""The manual builds, with pictures and a whole reference, and a broken link stops it."""

import re

import pytest

import csemtk as ct
from website import reference


def test_the_reference_has_every_public_name():
    assert sorted(" ".join(reference.CALLS.values()).split()) == sorted(ct._HOMES)


@pytest.mark.slow
def test_it_builds_and_a_broken_link_stops_it(tmp_path, caplog):
    abort = pytest.importorskip("mkdocs.exceptions", reason="needs the site extra").Abort
    from website.__main__ import build, gather

    pages, site = tmp_path / "pages", tmp_path / "site"
    gather(pages, run=["12"])
    build(pages, site)
    lesson = (site / "notebooks/12-feasibility.html").read_text()
    assert len(re.findall(r'src="12-feasibility-[\d-]+\.png"', lesson)) == 2
    assert "standard deviations" in lesson
    assert "Hamiltonian trajectory" in (site / "reference/priors.html").read_text()
    assert "area_above" in (site / "reference/a-section.html").read_text()
    for page in site.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]+(src|href)="(https?:)?//', page.read_text())

    for page in pages.glob("reference/*.md"):  # they take most of the time
        page.write_text("# Left out")
    (pages / "docs/glossary.md").write_text("# Terms\n\n[Tau](posterior.md#no-such-heading)")
    with pytest.raises(abort):
        build(pages, site)
    assert "no-such-heading" in caplog.text
