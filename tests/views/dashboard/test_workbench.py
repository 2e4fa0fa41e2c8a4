import tomllib

import pandas as pd
import pytest

import csemtk as ct
from tests import browser, small_survey

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The (given )?condition holds")]


def type_into(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def test_from_a_folder_to_a_conditional_probability_on_the_map(tmp_path):
    folder = small_survey.write_folder(tmp_path / "line")
    with browser.exploring(folder, "--workers", 1) as page:
        flags = page.locator(".flags").get_by_text("Receiver RX")
        flags.wait_for()
        assert flags.text_content().startswith("Receiver RX3: Its Ex amplitude is 1.6 times")
        page.get_by_role("button", name="Leave out the flagged").click()
        page.get_by_text("This keeps 96 of 120 data").wait_for()

        page.locator(".bk-tab", has_text="Run").click()
        page.get_by_role("button", name="Start").click()
        page.get_by_text("Fill in: Resistivity of the sea").wait_for()
        type_into(page, "Resistivity of the sea, ohm-m", "0.3")
        type_into(page, "Interfaces, at most", "4")
        type_into(page, "Steps of each chain, at most", "500")
        page.get_by_role("checkbox").last.uncheck()  # stop each once it has converged
        page.get_by_text("target_ess").wait_for(state="hidden")
        page.get_by_role("button", name="Start").click()
        page.get_by_text("Finished: run.toml").wait_for(timeout=400_000)
        assert tomllib.loads((tmp_path / "run.toml").read_text())["survey"]["exclude"] == ["RX3"]
        many = ct.open(tmp_path / "run.zarr")
        assert list(many) == ["RX1", "RX2", "RX4", "RX5"]

        page.locator(".bk-tab", has_text="Results").click()
        page.locator(".soundings tr", has_text="RX5").get_by_text(
            "500 steps", exact=True
        ).wait_for()
        page.get_by_role("button", name="Given", exact=True).click()
        page.get_by_text("Supposing").wait_for()
        page.get_by_text("Your own, as text").click()
        page.get_by_placeholder("post.rms < 1.1").fill(given := "post.has_interface(1100, 3000)")
        page.keyboard.press("Enter")
        page.get_by_text("Your own, as text: yes").wait_for()
        page.get_by_role("button", name="Question", exact=True).click()
        page.get_by_text("How probable").wait_for()
        page.get_by_role("button", name="Yes").first.click()
        page.locator(".scenario-result", has_text="Probability").get_by_text(
            "given that"
        ).wait_for()

        box = page.locator(".bk-Figure").first.bounding_box()
        page.mouse.click(box["x"] + 0.7 * box["width"], box["y"] + 120)
        page.locator(".scenario-result", has_text="RX5:").wait_for()
        supposed = many["RX5"].given(given)
        expected = float(supposed.has_interface(2200, 2350).mean())
        shown = page.locator(".scenario-result b").text_content()
        assert float(shown.split()[0]) == pytest.approx(expected, abs=5.1e-4)
        with page.expect_download() as download:
            page.get_by_text("Export CSV").click()
        table = pd.read_csv(download.value.path(), index_col="receiver")
        assert pytest.approx(expected) == table.probability.RX5
        assert table.given.RX5 == "an interface lies from 1,100 to 3,000 m"
        assert pytest.approx(453_000) == table.easting_m.RX5
    assert "RX3.emdata" in many["RX1"].surveys[0].data.history
