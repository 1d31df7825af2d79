import pandas as pd
import pytest

from support.files import facts, places, read, refusal

TWO_STOCKS = ["AAA on 2021-01-04: close 1.5", "AAA on 2021-01-05: close 1.75", "LOW on 2021-01-05: close 20"]


@pytest.mark.parametrize(
    "content",
    [
        "Date,AAA,LOW\n2021-01-04,1.5,\n2021-01-05,1.75,20\n",
        ",AAA,LOW\n2021-01-04,1.5,#N/A\n2021-01-05,1.75,20\n",
        "Date,AAA (EUR),LOW (USD),Comment\n2021-01-04,1.5,,late\n2021-01-05,1.75,20,\n",
        "Date,AAA,LOW\n,EUR,USD\n2021-01-04,1.5,\n2021-01-05,1.75,20\nAverage,1.625,20\n",
        "Ticker,2021-01-04,2021-01-05\nAAA,1.5,1.75\nLOW,-,20\nSource: simulated\n",
        "Name;Ticker;04.01.2021;05.01.2021\nFirst;AAA;1,5;1,75\nSecond;LOW;;20\n",
        ",20210104,20210105\nAAA,1.5,1.75\nLOW,,20\n",
        "Price,Close,Close,High,High\nTicker,AAA,LOW,AAA,LOW\nDate,,,,\n2021-01-04,1.5,,2,\n2021-01-05,1.75,20,2,21\n",
        ",AAA,,LOW,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n2021-01-04,1,1.5,,\n2021-01-05,1,1.75,19,20\n",
        "index,date,level\nAAA,2021-01-04,1.50\nAAA,2021-01-05,1.75\nLOW,2021-01-05,20.00\n",
        "Date  Symbol  Last\n2021-01-04  AAA  1.5\n2021-01-05  AAA  1.75\n2021-01-05  LOW  20\n",
    ],
)
def test_long_wide_and_transposed_tables_give_the_same_prices(content):
    assert facts("prices", content) == TWO_STOCKS


def test_a_frame_may_be_wide_with_dates_as_its_index_or_its_columns():
    days = pd.to_datetime(["2021-01-04", "2021-01-05"])
    frame = pd.DataFrame({"AAA": [1.5, 1.75], "LOW": [None, 20]}, days)
    grouped = pd.concat({"Close": frame, "Open": frame * 2}, axis=1, names=["Price", "Ticker"])
    for source in (frame, frame.T, frame.tz_localize("Europe/Berlin"), grouped):
        assert facts("prices", source) == TWO_STOCKS


@pytest.mark.parametrize(
    ("kind", "name", "heading", "expected"),
    [
        ("rates", None, "SOFR", "SOFR on 2021-01-04: rate 0.5"),
        ("fx", None, "EURUSD", "EUR/USD on 2021-01-04: rate 0.5"),
        ("fx", "EUR", "USD", "EUR/USD on 2021-01-04: rate 0.5"),
        ("caps", None, "M", "M on 2021-01-04: market_cap 0.5"),
        ("taxes", None, "Germany", "DE on 2021-01-04: rate 0.5"),
        ("weights", "B", "AAA", "B AAA on 2021-01-04: weight 0.5"),
    ],
)
def test_other_kinds_may_be_wide_or_transposed(kind, name, heading, expected):
    other = {"fx": "JPY" if name else "EUR/JPY", "taxes": "France"}.get(kind, "ZZZ")
    for content in (f"Date,{heading},{other}\n2021-01-04,0.5,\n", f",2021-01-04\n{heading},0.5\n{other},\n"):
        assert facts(kind, content, name=name) == [expected]


def test_quotes_and_ticks_may_be_wide():
    quotes = ",FGBL-2021-03,FGBL-2021-03,FOAT-2021-03,FOAT-2021-03\nDate,Bid,Ask,Ask,Bid\n2021-01-04,1,2,4,3\n"
    assert facts("quotes", quotes) == [
        "FGBL-2021-03 on 2021-01-04: bid 1, ask 2",
        "FOAT-2021-03 on 2021-01-04: bid 3, ask 4",
    ]
    assert facts("ticks", "time,A,B\n2021-01-04T09:00:00Z,,2\n") == ["B at 2021-01-04T09:00:00+00:00: price 2"]


def test_tickers_that_are_also_headings_stay_tickers_in_a_wide_table():
    table = read("prices", "Date,AAA,SYM,PX,BBB,DAY,OPEN\n2021-01-04,1,2,3,4,5,6\n").table
    assert table.names == ("AAA", "BBB", "DAY", "OPEN", "PX", "SYM")
    assert read("prices", "Date,Last,Open\n2021-01-04,1,2\n", layout="wide").table.names == ("Last", "Open")


def test_close_is_taken_and_never_the_adjusted_close():
    assert facts("prices", "Date,Adj Close,Close\n2021-01-04,1,2\n", name="A") == ["A on 2021-01-04: close 2"]
    for heading in ("Adj Close", "adjusted_close", "Close (adj.)", "Bereinigter Schlusskurs", "Clôture ajustée"):
        assert "adjusted" in str(refusal("prices", f"Date,{heading}\n2021-01-04,1\n", name="A"))
        assert "adjusted" in str(refusal("prices", f"Date,Ticker,{heading}\n2021-01-04,A,1\n"))


@pytest.mark.parametrize(
    ("content", "options", "flag"),
    [
        ("Date,Price,Last\n2021-01-04,1,2\n", {"name": "A"}, "--column"),
        ("date,instrument,close,close\n2021-01-04,A,1,2\n", {}, "--column"),
        ("Date,X,Y\n2021-01-04,1,2\n", {"name": "A"}, "--column"),
        ("Date,X,X\n2021-01-04,1,2\n", {}, "--column"),
        ("Date,Open,High,Low\n2021-01-04,1,2,1\n", {}, "--column"),
        ("Date,Open\n2021-01-04,1\n", {"name": "A"}, "--column"),
        ("Date,A.Open,A.Close\n2021-01-04,1,2\n", {}, "--column"),
        ("Date,Close\n2021-01-04,1\n", {}, "--as"),
        ("2021-01-04,1\n2021-01-05,2\n", {}, "--as"),
        ("date,series,rate\n2021-01-04,EONIA,1\n", {}, "--column"),
        ("date,instrument,close\n2021-01-04,A,1\n2021-01-04,B,1\n", {"name": "C"}, "--as"),
    ],
)
def test_a_doubt_about_columns_is_refused_with_the_flag_that_settles_it(content, options, flag):
    assert flag in str(refusal("prices", content, **options))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Date,Price,Last\n2021-01-04,1,2\n", {"name": "A", "column": "last"}),
        ("Date,X,A\n2021-01-04,1,2\n", {"name": "A"}),
        ("Date,X,A\n2021-01-04,broken,2\n", {"column": "A"}),
        ("Date,Level\n2021-01-04,2\n", {"name": "A"}),
        ("2021-01-04,2\n", {"name": "A"}),
        (",1m,3m\n2021-01-04,1,2\n", {"name": "A", "column": "3m"}),
        ("2021-01-04,A,2\n", {"column": "instrument=2,close=3"}),
        ("Wann,Was,Wieviel\n2021-01-04,A,2\n", {"column": "date=Wann,instrument=Was,close=Wieviel"}),
        ("index,date,level\nA,2021-01-04,2\nB,2021-01-04,broken\n", {"name": "A"}),
        ("index,date,level\nX,2021-01-04,2\nB,2021-01-04,3\n", {"name": "A", "column": "X"}),
        ("index,Date,Close\n0,2021-01-04,2\n", {"name": "A"}),
        ("Date,2021-01-04\nOpen,1\nClose,2\n", {"name": "A"}),
    ],
)
def test_flags_pick_and_name_one_series(content, options):
    assert facts("prices", content, **options) == ["A on 2021-01-04: close 2"]


def test_a_rate_of_exchange_is_never_taken_for_another_pair():
    assert "EUR/USD" in str(refusal("fx", "date,base,quote,rate\n2021-01-04,EUR,USD,1.2\n", name="USD/EUR"))
    assert "EURUSD" in str(refusal("fx", "Date,EURUSD\n2021-01-04,1.2\n", name="USD/EUR"))
    assert "--column" in str(refusal("fx", "Date,USD,GBP\n2021-01-04,1.2,0.9\n", name="GBP/USD"))
    assert "--as EUR" in str(refusal("fx", "Date,USD,GBP\n2021-01-04,1.2,0.9\n"))


def test_a_fault_in_a_wide_or_transposed_table_is_placed_where_it_stands():
    assert places("prices", "Date,A,B\n2021-01-04,1,x\n2021-01-32,1,2\n") == [(2, "B"), (3, "Date")]
    assert places("prices", ",2021-01-04,2021-01-32\nA,1,2\nB,x,2\n") == [(1, "2021-01-32"), (3, "2021-01-04")]


def test_the_reading_says_how_the_file_was_understood():
    content = "Kurse\n\nDatum;Eröffnung;Schlusskurs\n05.01.2021;1;1.234,5\n04.01.2021;1;-\nQuelle: simuliert\n"
    delivery = read("prices", content.encode("cp1252"), name="A")
    assert delivery.reading == {
        "container": "text",
        "encoding": "cp1252, guessed",
        "delimiter": "semicolon",
        "header": "row 3",
        "rows passed over": "row 1, a title or caption: 'Kurse'; row 6, a footer: 'Quelle: simuliert'",
        "layout": "one series, with a row for each fact",
        "columns": "date from 'Datum'; close from 'Schlusskurs'",
        "columns not read": "'Eröffnung'",
        "numbers in close": "decimal comma, as its cells show; no value where it says '-'",
        "dates": "dd.mm.yyyy",
        "without a value": "1 of the rows (5)",
    }
    assert (delivery.blank_rows, delivery.table["row"].tolist()) == (1, [4])


def test_a_misspelt_optional_column_is_pointed_out():
    assert "volumme" in read("prices", "date,instrument,close,volumme\n2021-01-04,A,1,2\n").warnings[0]


def test_a_file_of_another_kind_is_refused():
    assert "Read it as ticks" in str(refusal("prices", "time,contract,price\n2021-01-04T09:00:00Z,A,15\n"))
    assert "Read it as actions" in str(refusal("prices", "ex_date,instrument,type,price\n2021-01-04,A,rights,10\n"))


def test_close_is_preferred_to_a_vaguer_heading_with_a_warning():
    delivery = read("prices", "Date,Last,Close\n2021-01-04,1,2\n", name="A")
    assert delivery.table.decimals("close") == [2]
    assert "'Last'" in delivery.warnings[0]


def test_a_second_spelling_of_the_date_is_not_a_series():
    content = "DATE,TIME PERIOD,US dollar/Euro\n2021-01-04,04 Jan 2021,1.25\n"
    assert facts("fx", content, name="EUR/USD") == ["EUR/USD on 2021-01-04: rate 1.25"]


def test_a_rate_for_a_hundred_units_is_refused():
    assert "price of one" in str(refusal("fx", "Date,100 JPY\n2021-01-04,0.86\n", name="JPY/CHF"))
