"""The pages of `caascan report` and `caascan trend`, in Chromium."""
import datetime
import json
import os
import shutil
import urllib.request
from xml.etree import ElementTree

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from test_report import failure, json_lines, result
from test_report_space import IP, block
from test_trend import night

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


LONG_NAMES = ["Ministère de l'Enseignement supérieur et de la Recherche, direction du numérique " * 3, "W" * 200,
              "中国互联网络信息中心" * 9, "ILLINOIS DEPARTMENT OF COMMERCE", "0" * 70, "il" * 70, MARKUP[1], "\uffff"]
FONTS = ["Liberation Sans", "DejaVu Sans", "DejaVu Serif"]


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


def show(caascan, browser, command, *arguments, rows=()):
    caascan.run(command, "-o", "page.html", *arguments, stdin=json_lines(rows))
    browser.get((caascan.folder / "page.html").as_uri())
    return browser


@pytest.fixture
def page(caascan, browser):
    return show(caascan, browser, "report", "-", rows=ROWS)


@pytest.fixture
def study(caascan, browser):
    """Groups, a field and a CA with long names."""
    field = "the_sector_of_the_economy_that_the_organisation_belongs_to"
    rows = [{**row, "row": 1 + n * 50, "mail": "none" if n % 2 else "mx",
             "keep": {field: LONG_NAMES[n % len(LONG_NAMES)]}} for n, row in enumerate(ROWS)]
    names = caascan.file("ccadb.csv", f'CA Owner,Recognized CAA Domains\n"{LONG_NAMES[0]}",ca.example\n')
    return show(caascan, browser, "report", "--by", f"keep.{field}", "--rank", "row", "--ca-names", names, "-",
                rows=rows)


@pytest.fixture
def one_row(caascan, browser):
    return show(caascan, browser, "report", "--by", "kind", "--rank", "row", "-", rows=ROWS[:1])


@pytest.fixture
def space(caascan, browser):
    rows = [block("2000::/4", IP), block("3000::/4"), block("10.0.0.0/8"), block("10.0.0.1/32", IP)]
    return show(caascan, browser, "report", "--by", "kind", "-", rows=rows)


@pytest.fixture
def week(caascan, browser):
    nights = {"01": (10, 90), "02": (20, 80), "03": (1, 49), "05": (40, 60)}
    return show(caascan, browser, "trend", *(night(caascan, f"2026-03-{day}", *nights[day]) for day in nights))


@pytest.fixture
def one_day(caascan, browser):
    return show(caascan, browser, "trend", night(caascan, "2026-03-01", mail="mx"))


@pytest.fixture
def year(caascan, browser):
    """One adopter in a list of hundreds of millions."""
    report = json.loads((caascan.folder / night(caascan, "2026-01-01", 1, 1)).read_text())
    report["sections"]["smime"]["names"] = report["sections"]["smime"]["tags"]["denominator"] = 300_000_000
    dates = [datetime.date(2026, 1, 1) + datetime.timedelta(days) for days in range(365)]
    return show(caascan, browser, "trend", *(
        caascan.file(f"{date}.json", json.dumps({**report, "first_checked_at": f"{date}T01:00:00Z"}))
        for date in dates))


def find_all(page, selector):
    return page.find_elements(By.CSS_SELECTOR, selector)


def test_the_headline_leaves_out_failures_and_dead_names(page):
    assert [share.text for share in find_all(page, "nav strong")] == ["30.0%", "32.0%", "100%", "100%"]
    assert "30.0% with issuemail" in find_all(page, "nav a")[0].text and "mail domain" not in page.page_source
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


def test_the_parts_stand_side_by_side(study):
    assert [share.text for share in find_all(study, "nav strong")][:4:2] == ["30.0%", "30.0%"]
    assert [cell.text for cell in find_all(study, "#smime .wide")[0].find_elements(By.CSS_SELECTOR, "td:first-child")] \
        == ["top 1,000", "top 10,000", "whole list"]
    assert "top 1,000 10 of 10 100% top 10,000 15 of 50 30.0%" \
        in " ".join(text.text for text in find_all(study, "#smime-top-mail_tags text"))
    assert "Ministère de l'Enseignement" in find_all(study, "#smime-cas_issuemail svg")[0].text
    assert not find_all(study, "img") and study.get_log("browser") == []


@pytest.mark.parametrize("width", [360, 1000, 1600])
def test_the_tag_that_was_asked_for_stands_above_the_others(page, width):
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                         {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})
    tops = {figure.get_attribute("id"): figure.rect["y"] for figure in find_all(page, "#smime figure")}
    assert max(tops.pop("smime-tags"), tops.pop("smime-issuers_issuemail")) < min(tops.values())


def test_the_line_follows_dates_and_shares_and_passes_a_marked_day_by(week):
    line, = find_all(week, "#smime-issuemail polyline")
    (x1, y1), (x2, y2), (x5, y5) = (map(float, pair.split(",")) for pair in line.get_dom_attribute("points").split())
    assert ((x2 - x1) / (x5 - x1), (y1 - y2) / (y1 - y5)) == pytest.approx((1 / 4, 10 / 30), abs=0.005) and y5 < y1
    assert [dot.get_attribute("textContent") for dot in find_all(week, "#smime-issuemail circle[stroke] title")] \
        == ["2026-03-02: 20.0%, names_changed", "2026-03-03: 2.0%, smaller_list names_changed",
            "2026-03-05: 40.0%, names_changed"]
    assert "2026-03-03 50 0% - smaller_list" in find_all(week, ".wide")[0].text


def test_one_day_is_a_dot_in_each_chart(one_day):
    assert [figure.get_attribute("id") for figure in find_all(one_day, "figure")] \
        == ["smime-issuemail", "smime-any", "smime-mail-issuemail", "smime-mail-any"]
    assert [dot.rect["width"] > 2 for dot in find_all(one_day, "circle")] == [True] * 4


MISPLACED = """
    document.querySelectorAll("details").forEach(table => table.open = true);
    document.body.style.fontFamily = arguments[0];
    return [...document.querySelectorAll("svg")].flatMap(svg => {
        svg.style.fontFamily = arguments[0];
        const chart = svg.getBoundingClientRect(), texts = [...svg.querySelectorAll("text")];
        const boxes = texts.map(text => text.getBoundingClientRect());
        const overlap = (a, b) => a != b && Math.min(a.right, b.right) > Math.max(a.left, b.left)
            && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > a.height / 3;
        return texts.filter((_, i) => boxes[i].left < chart.left - 1 || boxes[i].right > chart.right + 1
            || boxes[i].top < chart.top - 1 || boxes[i].bottom > chart.bottom + 1
            || boxes.some(other => overlap(boxes[i], other)));
    }).map(text => text.textContent)"""

PAGES = ["page", "study", "one_row", "space", "week", "one_day", "year"]


@pytest.mark.parametrize("name", PAGES)
def test_nothing_overflows_or_overlaps_at_any_width_in_any_font(request, name):
    page = request.getfixturevalue(name)
    for width in (360, 800, 1600):
        page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                             {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False})
        for font in FONTS:
            assert page.execute_script(MISPLACED, font) == [], (width, font)
            assert page.execute_script("return document.documentElement.scrollWidth") <= width, font


@pytest.mark.parametrize("name, least", [("page", 10), ("study", 14), ("week", 1)])
def test_each_chart_can_be_saved_as_a_file_with_the_same_text(request, name, least):
    charts = request.getfixturevalue(name).execute_script("""return [...document.querySelectorAll("figure")].map(
        figure => [figure.querySelector("svg").textContent, figure.querySelector("a[download]").href])""")
    assert len(charts) >= least
    for text, link in charts:
        saved = ElementTree.parse(urllib.request.urlopen(link)).getroot()
        assert saved.tag == "{http://www.w3.org/2000/svg}svg" and "".join(saved.itertext()) == text
