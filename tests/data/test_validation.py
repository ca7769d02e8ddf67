import pytest
from pydantic import Field

from voltarena.data.validation import Settings, validate
from voltarena.errors import InputError


class Tariff(Settings):
    prices: tuple[float, ...] = Field(min_length=1)


@pytest.mark.parametrize(("prices", "cause"), [(["x"], "prices.0: "), ([], "at least 1 item")])
def test_only_a_short_list_is_called_short(prices, cause):
    with pytest.raises(InputError, match=cause) as error:
        validate(Tariff, {"prices": prices}, "tariff.yaml")
    assert len(str(error.value).splitlines()) == 1
