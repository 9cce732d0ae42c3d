"""An evening's findings and its sign-off, in a browser."""

from playwright.sync_api import expect

from tests.evenings import NIGHTS, SET_UP, Bank, holdings, prices

MONDAY, TUESDAY, WEDNESDAY = NIGHTS[:3]


def charge_of(api, **query):
    return f"{api.read('/v1/series/bank/capital', **query)['total_10d_amount']:,.0f}"


def test_the_overview_names_what_the_bank_waits_for_and_offers_the_remedies(own_service, tab):
    bank, api = Bank(own_service, strict=True), own_service.api
    files = {
        "p.csv": prices(MONDAY, ["zenith", "oil-sep"]),
        "h.csv": holdings(MONDAY, {"pension": {"acme": 1e6}}),
    }
    bank.send(MONDAY, files, create=True)
    page = tab.open(own_service, key=bank.keys["officer"])
    needs, dialog = tab.card("Needs you today"), page.get_by_role("dialog")
    expect(needs).to_contain_text(f"The evening of {MONDAY} is incomplete.")
    expect(needs).not_to_contain_text("Clear")
    expect(needs).not_to_contain_text("/v1/")

    tab.press("Give an end date", needs.get_by_role("listitem").filter(has_text="'oil-sep' has not reached"))
    expect(dialog.get_by_label("Last day")).to_have_value(SET_UP)
    tab.press("End the series")
    expect(dialog).to_contain_text("give a reason and try again")
    tab.expect_refusals(409)
    dialog.get_by_label("Reason").fill("It expired.")
    tab.press("End the series")
    tab.press("Close")
    expect(needs).not_to_contain_text("'oil-sep' has not reached")

    tab.press("Close without it")
    dialog.get_by_label("Reason").fill("The feed is down.")
    tab.press("Close the evening")
    expect(needs).not_to_contain_text("Late price")
    assert api.read("/v1/series/oil-sep")["end_date"] == SET_UP

    needs.locator("summary").evaluate_all("all => all.forEach((one) => one.click())")
    tab.press("Mark as separate")
    dialog.get_by_label("Reason").fill("It is the staff's.")
    tab.press("Mark as separate", dialog)
    expect(needs).not_to_contain_text("Outside the bank")

    page.goto(f"{tab.url}/#/series/acme")
    tab.press("Correct the currency")
    dialog.get_by_label("The right currency").fill("gbp")
    dialog.get_by_label("Reason").fill("It is listed in London.")
    tab.press("Correct the currency", dialog)
    expect(page.locator(".subtitle")).to_contain_text("in GBP")


def test_only_the_figures_that_are_shown_get_signed_and_a_missed_evening_can_be(own_service, tab):
    bank, api = Bank(own_service, strict=True), own_service.api
    for day in (MONDAY, TUESDAY):
        bank.send(day, {"p.csv": prices(day)})
    page = tab.open(own_service, key=bank.keys["officer"])
    dialog, before = page.get_by_role("dialog"), charge_of(api)
    tab.press("Sign off")
    expect(dialog).to_contain_text(before)

    bank.send(TUESDAY, {"h.csv": holdings(TUESDAY, {"energy": {"oil-sep": -9e7}})})
    assert charge_of(api) != before
    tab.press("Sign off", dialog)
    expect(dialog).to_contain_text("have changed since you saw them, so nothing was signed")
    expect(dialog).to_contain_text(charge_of(api))
    tab.expect_refusals(409)
    assert api.items("/v1/sign-offs") == []
    tab.press("Sign off", dialog)
    expect(page.locator(".sign-off")).to_contain_text("Signed off by the-officer")

    tab.press(f"Sign off {MONDAY}")
    expect(dialog).to_contain_text(charge_of(api, as_of=MONDAY))
    tab.press("Sign off", dialog)
    expect(page.get_by_role("button", name=f"Sign off {MONDAY}")).to_have_count(0)

    bank.send(WEDNESDAY, {"p.csv": prices(WEDNESDAY, ["zenith"])})
    tab.follow("Controls")
    page.get_by_text("Sign-offs", exact=True).first.click()
    tab.press("Sign off an evening")
    expect(dialog).to_contain_text(f"'zenith' has not reached {WEDNESDAY}")
    dialog.get_by_label("Evening").fill(SET_UP)
    expect(dialog).to_contain_text(charge_of(api, as_of=SET_UP))
    expect(dialog).not_to_contain_text("incomplete.")
    dialog.get_by_label("Evening").fill(WEDNESDAY)
    expect(dialog).to_contain_text("is incomplete.")
    tab.press("Sign off", dialog)
    expect(dialog).to_contain_text("so nothing was signed. Give a comment.")
    tab.expect_refusals(409)
    dialog.get_by_label("Comment").fill("The board meets.")
    tab.press("Sign off", dialog)
    expect(dialog).to_contain_text("while it is incomplete")
    assert [one["as_of"] for one in api.items("/v1/sign-offs")] == [TUESDAY, MONDAY, WEDNESDAY]
