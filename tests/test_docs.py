"""The code in the README and the docs runs, with its inversions cut short, and their links hold."""

import re
import shlex
from contextlib import ExitStack
from functools import wraps
from pathlib import Path

import pytest
from click.testing import CliRunner

import csemtk as ct
from csemtk._cli import main
from tests import manual, servers

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
SHORT = {"steps": 600, "burn_in": 200, "thin": 4, "seed": 0, "ladders": 2, "temperatures": 2}
TRAJECTORIES = {"steps": 4, "burn_in": 1, "seed": 0, "ladders": 2}
SWEEPS = {"steps": 44, "burn_in": 8, "thin": 1, "seed": 0, "ladders": 2}


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if language in languages]


@pytest.fixture
def short_runs(monkeypatch, on_cluster):
    def shorten(name, limits):
        function = getattr(ct, name)

        @wraps(function)
        def short(*arguments, **options):
            costly = any(isinstance(each, ct.RandomField | ct.Prospects) for each in arguments)
            chosen = TRAJECTORIES if costly else limits
            if any(isinstance(each, ct.Prospects) for each in arguments):
                chosen = SWEEPS
            return function(*arguments, **on_cluster | options | chosen)

        monkeypatch.setitem(vars(ct), name, short)

    shorten("invert", SHORT)
    shorten("invert_receivers", SHORT)
    shorten("resume", {"steps": 800})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:(No sample meets|The (given )?condition holds)")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python", "toml")], ids=lambda page: page.stem
)
def test_the_examples_of_a_page_run(page, short_runs, small_run, tmp_path, monkeypatch, request):
    names = {} if page.stem == "README" else manual.first_variables(ct.open(small_run))
    for number, (language, code) in enumerate(blocks(page, "python", "toml")):
        (folder := tmp_path / str(number)).mkdir()
        monkeypatch.chdir(folder)
        for name, write in manual.FILES.items():
            if re.search(rf'(\(|file = )"{name}"', code) and f'store="{name}"' not in code:
                write(folder / name)
        for _, table in blocks(page, "text")[:1]:
            (folder / "line.csv").write_text(table)
        with ExitStack() as cleanup:
            if "Gateway()" in code:
                connection = request.getfixturevalue("gateway")
                monkeypatch.setattr("dask_gateway.Gateway", lambda found=connection: found)
                code = re.sub(r"scale\(\d+\)", "scale(2)", code) + "cluster.shutdown()"
            if "s3://" in code:
                profile = f"[profile survey]\nendpoint_url = {cleanup.enter_context(servers.s3())}"
                keys = "aws_access_key_id = dummy\naws_secret_access_key = dummy"
                (folder / "config").write_text(f"{profile}\n{keys}\n")
                monkeypatch.setenv("AWS_CONFIG_FILE", str(folder / "config"))
            if language == "toml":
                (folder / "run.toml").write_text(code)
                result = CliRunner().invoke(main, ["invert", "run.toml"], catch_exceptions=False)
                assert result.exit_code == 0, result.output
            else:
                names |= manual.variables(page.stem, code)
                exec(compile(code, f"{page.name}, example {number + 1}", "exec"), names)


def test_the_commands_shown_are_understood():
    lines = [line for page in PAGES for _, code in blocks(page, "sh") for line in code.split("\n")]
    shown = [shlex.split(line, comments=True) for line in lines if line.startswith("csemtk ")]
    assert shown
    for _, command, *arguments in shown:
        main.commands[command].make_context(command, arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
