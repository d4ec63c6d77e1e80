import io
import shutil

import numpy as np
import pytest
from matplotlib.image import imread
from pump_village import VILLAGE, village

import wdsmoo

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on the PATH")
def test_picking_a_point_on_the_front_shows_its_plan(tmp_path):
    from playwright.sync_api import sync_playwright

    problem = village(text=VILLAGE.replace("small", "<i>small"))
    result = wdsmoo.solve(problem, evaluations=100, out=tmp_path / "out")
    alone = shutil.move(tmp_path / "out" / "report.html", tmp_path)
    assert len(result) > 1
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        faults, requests = [], []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / alone).as_uri())
        for name in result.plans:
            point = page.locator(f'#front button[data-plan="{name}"]')
            box = point.bounding_box()
            page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            assert page.locator(".plan:visible h2").all_inner_texts() == [name]
            assert page.locator(".plan:visible img").evaluate("image => image.naturalWidth") > 0
            under = imread(io.BytesIO(point.screenshot()))
            red, _, blue = under[len(under) // 2, len(under) // 2, :3]
            assert blue - red > 0.4, "the button is not over the plan's blue dot"
        page.locator("tr[data-plan]").first.click()
        assert page.locator(".plan:visible h2").inner_text() == next(iter(result.plans))
        assert "<i>small" in page.locator(".plan:visible table").first.inner_text()
    assert not faults
    assert np.all([url.startswith("data:") or url.endswith("report.html") for url in requests])
