import numpy as np
import pytest

from validator.inputs.text.cells import cells_of, encode, fold


@pytest.mark.parametrize(
    "form", ["{}", "C{:07}", "obligor {} Ltd.", "顧客{}", "an id that runs on " * 5 + "{}"]
)
@pytest.mark.parametrize("order", ["rising", "shuffled", "repeated"])
def test_many_ids_are_grouped_as_a_dict_groups_them(form, order):
    rng = np.random.default_rng(1)
    numbers = {
        "rising": np.arange(3000),
        "shuffled": rng.permutation(3000),
        "repeated": rng.integers(0, 9000, 3000),
    }[order]
    texts = [form.format(number) for number in numbers]
    texts[-1] = texts[17].swapcase() if order != "rising" else texts[-1]
    places, spellings = {}, {}
    expected = [places.setdefault(fold(text), len(places)) for text in texts]
    for text in texts:
        spellings.setdefault(fold(text), text)
    labels, codes = encode(cells_of(["header", *texts])[1:])
    assert codes.tolist() == expected
    assert labels.tolist() == list(spellings.values())
