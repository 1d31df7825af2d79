from datetime import date
from decimal import Decimal

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.domain.facts.blocks import pack, unpack
from indexledger.domain.facts.fact import Fact
from indexledger.domain.facts.kinds import EARLIEST, LATEST, PRICES, TICKS
from indexledger.domain.facts.table import FactTable
from indexledger.infra import codec

numbers = st.builds(
    lambda digits, scale: Decimal(f"{digits}e-{scale}"), st.integers(1 - 10**18, 10**18 - 1), st.integers(0, 30)
)
keys = st.tuples(
    st.text("AB\u00e9,'", min_size=1, max_size=2),
    st.dates(EARLIEST, LATEST) | st.dates(date(2020, 1, 1), date(2020, 2, 1)),
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.dictionaries(keys, st.tuples(numbers, st.none() | numbers, st.integers(0, 2**31 - 1)), min_size=1))
def test_every_digit_survives_storage(rows):
    facts = [
        Fact(*key, {"close": close, "volume": volume}, row=row) for key, (close, volume, row) in sorted(rows.items())
    ]
    blocks = list(pack(FactTable.of(PRICES, facts[::-1]).sorted()))
    assert FactTable.joined(PRICES, [unpack(block) for block in blocks]).sorted().facts() == facts
    assert all(PRICES.page_at(block.first) == PRICES.page_at(block.last) for block in blocks)
    assert all(codec.expanded(codec.encode(block)).endswith(block.data) for block in blocks)


def test_a_long_run_of_one_series_gets_blocks_of_its_own_and_loses_nothing():
    counts = {"A": 2, "B": 3, "C": 70_000, "D": 5_000, "E": 1}
    columns = {
        "series": np.repeat(np.arange(5, dtype=np.int32), list(counts.values())),
        "when": np.concatenate([np.arange(count) for count in counts.values()]),
    }
    blocks = list(pack(FactTable(TICKS, tuple(counts), columns)))
    assert [("".join(block.names), block.count) for block in blocks] == [
        ("AB", 5),
        ("C", 65_536),
        ("C", 4_464),
        ("D", 5_000),
        ("E", 1),
    ]
    assert FactTable.joined(TICKS, [unpack(block) for block in blocks])["when"].tolist() == columns["when"].tolist()
