import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select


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
    header = browser.find_element(By.XPATH, "//th[.='estimate']")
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
def test_the_page_fits_a_narrow_window(browser):
    narrow = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", narrow)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert browser.execute_script(
        "return [...document.images].every((image) => image.naturalWidth)"
    )
