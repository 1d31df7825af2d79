from itertools import product

import numpy as np
import pyarrow as pa
import pytest

from indexledger.domain.facts.fact import NO_VALUE
from indexledger.infra.readers.cells.number_spelling import held, spelt
from indexledger.infra.readers.cells.plain_numbers import read_plain

CELLS = [None, "", "0", "007", "0.00", ".5", "5.", ".", "1.2.3", "-1", " 1", "1e3", "0x10", "\u0661", "1,5", "1.50"]
CELLS += ["100", "/", ":", "9" * 18, "9" * 19]


@pytest.mark.parametrize("mark", ".,")
def test_what_is_read_in_bulk_is_what_would_be_read_cell_by_cell(mark):
    for cells in product(CELLS, repeat=2):
        digits, scales = np.empty(2, np.int64), np.empty(2, np.int8)
        left, _ = read_plain(pa.array(["x.", *cells, ".y"])[1:-1], mark, digits, scales)
        for index in {0, 1} - set(left.tolist()):
            number = spelt(cells[index] or "", mark)
            assert number or not cells[index], cells
            expected = held(number.digits, number.exponent) if number else (0, NO_VALUE)
            assert (digits[index], scales[index]) == expected, cells
