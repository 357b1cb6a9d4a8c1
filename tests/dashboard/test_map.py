"""The map component: what the server sends for it, and what a visitor can do with it."""

from playwright.sync_api import expect


def test_it_opens(visitor, hall_run):
    visitor.page.goto(f"/runs/{hall_run.run_id}")
    expect(visitor.page.locator("h1")).to_contain_text("limit")
