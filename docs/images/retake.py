"""Retake the manual's pictures from a running demo: python docs/images/retake.py ADDRESS PASSWORD"""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

HERE = Path(__file__).parent


def save(page: Page, name: str) -> None:
    page.wait_for_load_state("networkidle")
    page.mouse.move(0, 0)
    page.screenshot(path=HERE / f"{name}.png")


def open_account(page: Page, number: str) -> None:
    page.get_by_role("combobox", name="Lookup").fill(number)
    page.get_by_role("option").first.click()
    page.wait_for_url("**/account/*/")


def retake(address: str, password: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which(os.environ.get("CHROMIUM", "chromium")))
        page = browser.new_page(base_url=address, viewport={"width": 1440, "height": 900})
        page.goto("/admin/")
        page.fill("[name=username]", "clerk")
        page.fill("[name=password]", password)
        page.press("[name=password]", "Enter")
        page.wait_for_url(lambda url: "/login/" not in url)
        save(page, "today")

        open_account(page, "A-10024")  # A home with solar and a kWh bank.
        save(page, "account")

        open_account(page, "A-10015")  # A home on a time-of-use rate.
        page.get_by_role("link", name="Why is my bill higher?").click()
        page.wait_for_url("**/why/")
        save(page, "why")

        page.locator("#content").get_by_role("link", name="Open the bill").last.click()
        page.wait_for_url("**/bill/**")
        save(page, "bill")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    retake(*sys.argv[1:])
