import pytest

from indexledger.domain.errors import Refusal
from indexledger.infra.presets import read_definition


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("base =\u00a01000", "no-break space"),
        ("name = \u201cAcme\u201d", "left double quotation mark"),
        ("leverage = \u22122", "minus sign"),
    ],
)
def test_a_pasted_character_that_only_looks_right_is_named(line, named):
    with pytest.raises(Refusal, match=f"line 2.*{named}"):
        read_definition(f'id = "A"\r\n{line}\r\n'.encode(), "index.toml")
