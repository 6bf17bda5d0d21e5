import numpy as np
import pytest
import zarr

from validator.store import groups
from validator.store.bundles import pack, unpack
from validator.store.groups import Damage, Group, Variable, write_group
from validator.store.layout import folder_names

ARRAYS = {
    "floats": np.array([0.0, -1.5, np.inf, 5e-324]),
    "matrix": np.arange(66).reshape(11, 3, 2),
    "strided": np.arange(12.0).reshape(3, 4).T,
    "big_endian": np.arange(3, dtype=">f8"),
    "complex": np.array([1 + 2j]),
    "flags": np.array([True, False]),
    "texts": np.array(["銀行", "", "a\nb"] * 9, dtype=object),
    "empty": np.zeros((4, 0)),
    "no_texts": np.array([], dtype=object),
    "scalar": np.array(2.5),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(groups, "_CHUNK_ELEMENTS", 20)
    variables = {
        name: Variable(tuple(f"{name}{axis}" for axis in range(array.ndim)), array)
        for name, array in ARRAYS.items()
    }
    attributes = {"note": "0" * 64, "far": [np.inf, np.float32(0.5), np.int64(3)]}
    write_group(tmp_path / "group", attributes, variables)
    return tmp_path / "group"


@pytest.mark.parametrize("name", ARRAYS)
def test_zarr_and_we_read_back_what_was_written(folder, name):
    for array in Group(folder).read(name), zarr.open_group(folder, mode="r")[name][...]:
        assert np.shape(array) == ARRAYS[name].shape
        assert np.asarray(array).tolist() == ARRAYS[name].tolist()


def test_attributes_are_strict_json(folder):
    assert Group(folder).attributes == {"note": "0" * 64, "far": ["inf", 0.5, 3]}


def test_any_flipped_bit_of_the_metadata_is_noticed(tmp_path):
    write_group(tmp_path / "group", {"value": 1.25}, {})
    path = tmp_path / "group" / "zarr.json"
    content = path.read_bytes()
    for bit in range(8 * len(content)):
        flipped = bytearray(content)
        flipped[bit // 8] ^= 1 << bit % 8
        path.write_bytes(flipped)
        with pytest.raises(Damage):
            Group(path.parent)


def test_zarr_alone_refuses_a_flipped_value(folder):
    path = folder / "floats" / "c.0"
    content = bytearray(path.read_bytes())
    content[-6] ^= 1
    path.write_bytes(content)
    with pytest.raises(RuntimeError, match=r"(?i)zstd"):
        zarr.open_group(folder, mode="r")["floats"][...]


def test_bundles_keep_types_and_shapes():
    header, sets = unpack(pack({"parts": 3}, first=ARRAYS, none={}))
    assert (header, sets["none"]) == ({"parts": 3}, {})
    for name, array in ARRAYS.items():
        assert (sets["first"][name].dtype, sets["first"][name].shape) == (array.dtype, array.shape)
        assert sets["first"][name].tolist() == array.tolist()


def test_folder_names_are_safe_and_apart():
    plain = ["corporate dof=5", "masdemont-3.1", "銀行"]
    awkward = [
        "a/b",
        "a_b",
        "..",
        ".",
        "Book",
        "book",
        "ｂook",
        "zarr.json",
        "__x",
        "x" * 300,
        "\0",
    ]
    folders = folder_names(plain + awkward)
    assert [folders[name] for name in plain] == plain
    assert len({folder.casefold() for folder in folders.values()}) == len(plain + awkward)
    for folder in folders.values():
        assert not folder.startswith((".", "__"))
        assert len(folder.encode()) <= 130
        assert not {"/", "\\", "\0"} & set(folder)
        assert folder != "zarr.json"
