import asyncio
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import panel as pn
import pytest
import xarray as xr
from bokeh.document import Document
from panel.io.state import set_curdoc

import csemtk as ct
from csemtk.views.dashboard.app import Dashboard
from tests import browser, small, small_line
from tests.data import samples
from tests.servers import free_port

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The condition holds in")]
ROOT = Path(__file__).parents[3]


def open_tab(page, title, figures):
    page.locator(".bk-tab", has_text=title).click()
    page.locator(".bk-Figure").nth(figures - 1).wait_for()
    page.wait_for_function("Bokeh.documents.every(d => d.is_idle)")
    page.wait_for_timeout(1000)


def shown_case(page, post, words):
    """Run the Python that the page shows, and hold the page's probability against it."""
    python = page.locator(".scenario-python pre", has_text=words).text_content()
    case = eval(re.search("case = (.*)", python)[1], {"post": post})
    page.get_by_text(f"{len(case):,} of {len(post):,} samples").wait_for()
    shown = page.locator(".scenario-result b").inner_text()
    assert float(shown.split()[0]) == pytest.approx(case.probability, abs=5.1e-4)
    return case


def test_a_scenario_of_a_sounding(small_run, tmp_path):
    post = ct.open(store := shutil.copytree(small_run, tmp_path / "<img src=x>.zarr"))
    with browser.exploring(store) as page:
        open_tab(page, "Scenarios", 3)
        assert "<img src=x>.zarr" in page.locator(".verdict b").text_content()
        page.get_by_role("button", name="Yes").first.click()
        first = shown_case(page, post, "has_interface")
        page.get_by_role("button", name="Ignore").first.click()
        box = page.locator(".bk-Figure").first.bounding_box()
        page.mouse.move(box["x"] + 170, box["y"] + 210)
        page.mouse.down()
        page.mouse.move(box["x"] + 305, box["y"] + 250, steps=3)
        page.mouse.up()
        second = shown_case(page, post, "resistivity_in")
        assert 0 < second.probability != first.probability
        with page.expect_download() as download:
            page.get_by_text("Download the subset").click()
        subset = xr.load_dataset(download.value.path(), engine="scipy")
        assert subset.sample.values.tolist() == second.rms.sample.values.tolist()
        page.get_by_placeholder("Name of this scenario").fill("<img src=y>")
        page.get_by_role("button", name="Keep", exact=True).click()
        page.locator("th", has_text="<img src=y>").wait_for()
        page.get_by_role("button", name="Clear").click()
        page.get_by_text("No question is switched on").wait_for()
        page.reload()
        open_tab(page, "Scenarios", 3)
        page.locator("th", has_text="<img src=y>").wait_for()
        page.mouse.move(box["x"] + 200, box["y"] + 200)
        page.mouse.wheel(0, 200)
        page.wait_for_function("window.scrollY > 0")
        for width in (1100, 1920):
            page.set_viewport_size({"width": width, "height": 1000})
            page.wait_for_timeout(1500)
            last = page.locator(".bk-Figure").nth(2).bounding_box()
            assert width - 80 < last["x"] + last["width"] <= width
        for title, figures in {"Tau": 1, "Data fit": 3, "Diagnostics": 2, "Marginals": 4}.items():
            open_tab(page, title, figures)


def test_a_click_on_a_section_moves_the_slices_and_the_scenario(line_run):
    with browser.exploring(line_run) as page:
        open_tab(page, "Section", 3)
        box = page.locator(".bk-Figure").first.bounding_box()
        page.mouse.click(box["x"] + 250, box["y"] + 150)
        page.wait_for_function(
            """[...Bokeh.documents[0].all_models].some(
                m => m.type == "Title" && /^Vertical resistivity\\sat 2\\.\\d+ km/.test(m.text))"""
        )
        open_tab(page, "Scenarios", 3)
        page.get_by_role("button", name="No", exact=True).first.click()
        assert "distance=2" in shown_case(page, ct.open(line_run), "~").condition


def test_it_follows_a_run(small_run, tmp_path, on_cluster):
    store = shutil.copytree(small_run, tmp_path / "live.zarr")
    dashboard = Dashboard(ct.open(store, burn_in=2000))
    redrawn = []
    dashboard.subject.param.watch(redrawn.append, "posterior")
    dashboard.follow()
    assert not redrawn
    ct.resume(store, 5000, **on_cluster)
    dashboard.follow()
    assert dashboard.subject.posterior.rms.step.values[[0, -1]].tolist() == [2010, 5000]
    assert "5,000 steps" in dashboard._head.object


def test_made_in_a_script_it_begins_to_follow_once_it_is_served(tmp_path, on_cluster, monkeypatch):
    post = small.invert(tmp_path, steps=10**8, background=True, **on_cluster).stop()
    page, ticks = post.explore(), []
    monkeypatch.setattr(type(pn.state), "add_periodic_callback", lambda *given: ticks.append(given))

    async def serve():
        with set_curdoc(document := Document()):
            page.server_doc(document)

    with ThreadPoolExecutor(1) as pool:  # the browser's tests keep a loop on this thread
        pool.submit(asyncio.run, serve()).result()
    assert len(ticks) == 1


def test_a_line_in_burn_in_opens_on_every_tab(tmp_path, on_cluster):
    options = {"steps": 10**8, "burn_in": 10**7, "thin": 10**4, "background": True}
    dashboard = Dashboard(small_line.invert(tmp_path / "s", **options, **on_cluster).stop())
    for index in range(len(dashboard.tabs)):
        dashboard.tabs.active = index
        shown = [str(pane.object) for pane in dashboard.tabs[index].select(pn.pane.HTML)]
        assert index == 0 or any("no sample after burn-in" in text for text in shown)


def test_the_binder_launcher_through_a_jupyter_proxy(small_run, tmp_path):
    pytest.importorskip("jupyter_server_proxy", reason="needs the dev extra")
    shutil.copytree(small_run, tmp_path / "examples" / "sounding.zarr")
    port = free_port()
    options = {
        "config": ROOT / "binder" / "jupyter_server_config.py",
        "ip": "127.0.0.1",
        "port": port,
        "ServerApp.base_url": "/user/someone/",
        "IdentityProvider.token": "test",
        "ServerApp.root_dir": tmp_path,
    }
    command = [sys.executable, "-m", "jupyter_server", "--allow-root"]
    command += [f"--{name}={value}" for name, value in options.items()]
    folders = dict.fromkeys(
        ("REPO_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR"), str(tmp_path)
    )
    with browser.running(command, **folders):
        small.wait_until(lambda: list(tmp_path.glob("jpserver-*.json")))
        with browser.visiting(f"http://127.0.0.1:{port}/user/someone/sounding/?token=test") as page:
            open_tab(page, "Scenarios", 3)
            page.get_by_role("button", name="Yes").first.click()
            shown_case(page, ct.open(small_run), "has_interface")


def test_a_horizon_and_a_well_are_uploaded_and_a_bad_file_is_named(line_run, tmp_path):
    texts = {"top.txt": "0 1900\n9000 2100\n", "well.las": samples.LAS, "bad.txt": "no numbers"}
    drawn = """label => [...Bokeh.documents[0].all_models].some(
        m => m.type == "LegendItem" && m.label.value == label)"""

    def add(name):
        (tmp_path / name).write_text(texts[name])
        page.locator(".overlay-file input").set_input_files(tmp_path / name)
        page.wait_for_timeout(500)
        page.get_by_role("button", name="Add", exact=True).click()

    with browser.exploring(line_run) as page:
        open_tab(page, "Section", 3)
        page.get_by_text("Overlays", exact=True).click()
        add("top.txt")
        page.wait_for_function(drawn, arg="top")
        add("bad.txt")
        page.get_by_text("bad.txt: a horizon has two columns").wait_for()
        page.get_by_label("A well's distance along the line, m").fill("3000")
        page.keyboard.press("Enter")
        add("well.las")
        page.wait_for_function(drawn, arg="well")
