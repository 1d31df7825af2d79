"""A ledger small enough to work by hand: TWICE doubles the daily move of U, and pays no interest."""

PRICES = """
    date,instrument,close,volume
    2024-03-04,U,100,500
    2024-03-05,U,110,600
    2024-03-06,U,99,700
    2024-03-07,U,99,800
    2024-03-08,U,108.9,900
"""
LEVELS = {
    "2024-03-04": "1000.00",
    "2024-03-05": "1200.00",
    "2024-03-06": "960.00",
    "2024-03-07": "960.00",
    "2024-03-08": "1152.00",
}


def leveraged(id="TWICE", **keys):
    return {
        "id": id,
        "name": id.title(),
        "family": "daily-leverage",
        "start": "2024-03-04",
        "base": 1000,
        "underlying": "U",
        "leverage": 2,
        "rate": "FREE",
        "basis": 360,
        "outsized_move_percent": 50,
    } | keys


def price(day, close, instrument="U"):
    return f"date,instrument,close\n{day},{instrument},{close}"


def set_up(desk, through="2024-03-08", **keys):
    desk.define(**leveraged(**keys))
    desk.ingest("rates", "date,series,rate\n" + "\n".join(f"2024-03-{day:02},FREE,0" for day in range(1, 30)))
    desk.ingest("prices", PRICES)
    if through:
        desk.publish(through)
    return desk
