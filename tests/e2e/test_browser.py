"""The page of `caascan report`, in Chromium."""
import os
import shutil
import urllib.request
from xml.etree import ElementTree

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from test_report import failure, json_lines, result

OFFLINE = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
           "--disable-background-networking", "--disable-component-update",
           "--host-resolver-rules=MAP * ~NOTFOUND"]

MARKUP = ["<script>alert(1)</script>", "</svg><img/src=x/onerror=alert(1)>", "'onload='alert(1)",
          "&lt;]]><!--", "%3cb%3e"]

ROWS = [
    *(result(f"own{n}.example", ("issuemail", "ca.example")) for n in range(20)),
    *(result(f"sub{n}.own0.example", ("issuemail", "ca.example"), owner="own0.example") for n in range(10)),
    *(result(f"plain{n}.example") for n in range(68)),
    result("long.example", ("issue", ".".join(["w" * 60] * 4) + "; " + "m" * 900 + "=1")),
    result("hostile." + MARKUP[0], *((tag, tag) for tag in [*MARKUP, "\\000\\255\\034", "@" * 255]),
           reason=MARKUP[1], findings=[MARKUP[2]]),
    *(result(f"gone{n}.example", rcode="NXDOMAIN") for n in range(40)),
    *(failure(f"broken{n}.example") for n in range(60)),
    result("1.2.0.192.in-addr.arpa", ("ip", "ca.example"), kind="ip", property="ip"),
]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("this test needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []  # Chromium will not start without it.
    for flag in [*OFFLINE, *as_root, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    with webdriver.Chrome(service=Service(driver), options=options) as chromium:
        yield chromium


@pytest.fixture
def page(caascan, browser):
    caascan.run("report", "-o", "report.html", "-", stdin=json_lines(ROWS))
    browser.get((caascan.folder / "report.html").as_uri())
    return browser


def find_all(page, selector):
    return page.find_elements(By.CSS_SELECTOR, selector)


def test_the_headline_leaves_out_failures_and_dead_names(page):
    assert [share.text for share in find_all(page, "nav strong")] == ["30.0%", "100%"]
    assert "Left out: 60 failed look-ups and 40 NXDOMAIN." in find_all(page, "nav p")[0].text


def test_a_bar_is_as_long_as_its_share_of_the_scale(page):
    chart, = find_all(page, "#smime-tags svg")
    assert chart.text.split()[-3:] == ["0%", "25%", "50%"]
    own, inherited = (bar.rect["width"] / chart.rect["width"] for bar in find_all(chart, "rect")[3:5])
    assert (own, inherited) == pytest.approx((20 / 50, 10 / 50), abs=0.005)


def test_record_text_stays_text_and_nothing_is_loaded(page):
    find_all(page, "#smime-unknown_tags summary")[0].click()
    assert {cell.text for cell in find_all(page, "#smime-unknown_tags td:first-child")} \
        == {*MARKUP, "\\000\\255\\034", "@" * 255}
    assert not find_all(page, "script, img, b, [onload], [onerror], [src], link")
    assert not find_all(page, "[href]:not([href^='#']):not([href^='data:image/svg+xml,'])")
    assert page.get_log("browser") == []


@pytest.mark.parametrize("width", [360, 800, 1600])
def test_nothing_overflows_or_overlaps(page, width):
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                         {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})
    misplaced = page.execute_script("""
        document.querySelectorAll("details").forEach(table => table.open = true);
        return [...document.querySelectorAll("svg text")].filter(text => {
            const box = text.getBoundingClientRect(), chart = text.closest("svg").getBoundingClientRect();
            const next = text.nextElementSibling;
            const neighbour = next?.tagName == "text" && next.getAttribute("y") == text.getAttribute("y");
            const limit = neighbour ? next.getBoundingClientRect().left : chart.right;
            return box.left < chart.left - 1 || box.right > limit + 1 || box.bottom > chart.bottom + 1;
        }).map(text => text.textContent)""")
    assert misplaced == []
    assert page.execute_script("return document.documentElement.scrollWidth") <= width


def test_each_chart_can_be_saved_as_a_file_with_the_same_text(page):
    charts = page.execute_script("""return [...document.querySelectorAll("figure")].map(figure =>
        [figure.querySelector("svg").textContent, figure.querySelector("a[download]").href])""")
    assert len(charts) > 10
    for text, link in charts:
        saved = ElementTree.parse(urllib.request.urlopen(link)).getroot()
        assert saved.tag == "{http://www.w3.org/2000/svg}svg" and "".join(saved.itertext()) == text
