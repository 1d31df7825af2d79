"""The smallest ledger with an optimised index: X-PR holds two of four stocks."""


def set_up_optimised(desk):
    """The pool is 40% IT. A (IT) is the calmest stock, so it is bought up to the limit, 42.5%. It then doubles."""
    stocks = {"A": ("IT", 10, 100, 99, 99), "B": ("Energy", 20, 100, 100, 98)}
    stocks |= {"C": ("IT", 30, 100, 90, 81), "D": ("Energy", 40, 100, 90, 81)}
    listed = "\n".join(f"{name},{name},USD,US,{each[0]}" for name, each in stocks.items())
    desk.ingest("instruments", f"instrument,name,currency,country,sector\n{listed}")
    caps = "\n".join(f"2019-12-02,{name},{each[1]}" for name, each in stocks.items())
    desk.ingest("caps", f"date,instrument,market_cap\n{caps}")
    days = ("2019-12-31", "2020-01-01", "2020-01-02")
    rows = [f"{on},{name},{close}" for name, each in stocks.items() for on, close in zip(days, each[2:], strict=True)]
    rows += ["2020-01-06,A,100", "2020-01-06,B,100", "2020-01-07,A,200", "2020-01-07,B,100"]
    desk.ingest("prices", "\n".join(["date,instrument,close", *rows]))
    keys = {"count": 2, "return_days": 2, "min_weight_percent": 10, "max_weight_percent": 90, "variants": ["PR"]}
    keys |= {"min_daily_value_traded": 0, "selection_weekdays_before": 2}
    desk.define(extends="SOLMDAC", id="X", start="2020-01-06", **keys)
    desk.publish("2020-01-07")
    return desk
