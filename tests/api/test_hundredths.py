"""A share that is priced in pence must not count a hundred times over unseen."""

from tests.markets import rows_of, weekdays


def test_a_later_file_without_the_pence_column_is_warned_of(api, name):
    days = weekdays(3)
    api.book(f"{name}-share", rows_of([500, 505, 510]), kind="price", currency="GBP")
    desk = api.book(name, kind="portfolio", currency="GBP")
    api.write("POST", f"{desk}/holdings", f"date,series,quantity,currency\n{days[0]},{name}-share,1000,GBp\n")
    for day, column, code, warned in ((days[1], ",currency", ",GBp", False), (days[2], "", "", True)):
        file = f"date,series,quantity{column}\n{day},{name}-share,1200{code}\n"
        warnings = api.write("POST", f"{desk}/holdings", file)["warnings"]
        assert any("many times what was held" in one for one in warnings) == warned
