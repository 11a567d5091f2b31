import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from wfrecomb.report.gallery import Opening, answer
from wfrecomb.report.methods import methods


def test_the_report_opens_with_the_answer_and_keeps_names_as_text(report):
    page = report.read_text(encoding="utf-8")
    order = [
        "Nothing was refuted",
        "falls as 1/N",
        "<figure",
        'class="cells"',
        "What would settle",
        "Provenance",
    ]
    assert sorted(order, key=page.index) == order
    assert "<b id=x>" not in page
    assert "<i>" not in page
    assert "http" not in page


def test_the_answer_comes_first_and_is_true():
    def lead(*verdicts):
        return " ".join(answer([Opening([], [{"verdict": each} for each in verdicts], [])]))

    assert lead("confirmed", "confirmed").startswith("Yes: the simulations confirm both claims.")
    assert lead("confirmed", "refuted").startswith("No: the simulations contradict 1 of 2 claims.")
    assert "Yes" not in lead("confirmed", "inconclusive") + lead("vacuous") + lead()


def test_the_methods_fill_in_the_defaults_and_cite_what_was_used(sweep):
    found = methods(sweep("crossed")[1])
    said = (
        "a single crossover, haploid",
        "N = 20, 60 and 200 genomes",
        "t = 2, 4 and 8",
        "2 and 3 sites",
        "two complementary haplotypes",
        "200 replicate populations",
        "seed 1",
    )
    assert [words for words in said if words not in found["text"]] == []
    assert "ancestries" not in found["text"]
    assert "The forecast gives means and quantiles across 200 populations" in found["text"]
    authors = [each.split()[0] for each in found["references"]]
    assert authors == ["Baake", "Blackman", "Clopper", "Salmon"]


@pytest.fixture
def browser(report, tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("google-chrome")
    quiet = (
        "disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync"
    )
    for flag in [
        "headless",
        f"user-data-dir={tmp_path}",
        *quiet.split(),
        *["no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.get("about:blank")
        driver.get_log("performance")
        driver.get(report.as_uri())
        yield driver


def column(browser, name):
    names = [cell.text for cell in browser.find_elements(By.CSS_SELECTOR, ".cells th")]
    cells = browser.find_elements(By.CSS_SELECTOR, f".cells td:nth-child({names.index(name) + 1})")
    return [cell.get_attribute("textContent") for cell in cells]


@pytest.mark.browser
def test_the_table_sorts_and_filters_without_errors_or_network(browser, report):
    header = browser.find_element(By.XPATH, "//*[@class='cells']//th[.='estimate']")
    for descending in (False, True):
        header.click()
        estimates = list(map(float, column(browser, "estimate")))
        assert len(set(estimates)) > 5
        assert estimates == sorted(estimates, reverse=descending)
    search = browser.find_element(By.CSS_SELECTOR, ".cells input")
    search.send_keys("counts N>=1e3 t>0")
    assert sorted(zip(*(column(browser, name) for name in ("engine", "N", "t")), strict=True)) == [
        ("counts", "2000", "2"),
        ("counts", "2000", "9"),
    ]
    Select(browser.find_element(By.CSS_SELECTOR, ".cells select")).select_by_value("type")
    assert any("</script><b id=x>" in name for name in column(browser, "quantity"))
    assert not browser.find_elements(By.ID, "x")
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in urls if not url.startswith("data:")] == [report.as_uri()]


@pytest.mark.browser
def test_the_reader_picks_any_cell(browser, sweep):
    def pick(name, text):
        Select(browser.find_element(By.NAME, name)).select_by_visible_text(text)

    rows = sweep("short")[1].rows("mse").set_index(["engine", "N", "t"])["estimate"]
    for N, t in (20, 2), (2000, 9), (20, 9):
        pick("N", str(N))
        pick("t", str(t))
        listed = browser.execute_script(
            "return [...document.querySelectorAll('.picker tbody tr')]"
            ".map((row) => [...row.cells].map((cell) => cell.textContent))"
        )
        [estimate] = (row[3] for row in listed if row[:2] == ["mse", "counts"])
        assert float(estimate) == pytest.approx(rows["counts", N, t], rel=1e-4)
    pick("along", "t")
    groups = browser.find_elements(By.CSS_SELECTOR, ".picker rect")
    assert [each.get_attribute("class") for each in groups] == ["", "", "chosen"]
    groups[1].click()
    assert Select(browser.find_element(By.NAME, "t")).first_selected_option.text == "2"
    assert browser.get_log("browser") == []


@pytest.mark.browser
def test_the_page_fits_a_narrow_window(browser):
    narrow = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", narrow)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert browser.execute_script(
        "return [...document.images].every((image) => image.naturalWidth)"
    )
