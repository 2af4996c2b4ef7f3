"""A mutated network works or is refused with a message. MUTATIONS=5000 in the environment makes this a long test."""

import io
import json
import os
import random
import zipfile

import numpy as np
import pytest

import esnrun
from esnrun import limits
from esnrun.errors import InputError

COUNT = int(os.environ.get("MUTATIONS", 300))
VALUES = [None, True, 0, 1, 2, -1, 0.5, 10**30, 1e308, "", "x", "tanh", "classify", "generate", "predict"]
VALUES += [[], [1], [0], [10**12], ["x"], ["x", "y"], ["states", "states"], [[1]], [[]], [[1], [1, 2]], {}]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    models = {
        "predict": {"data": {"source": "lorenz"}, "task": {"components": 1, "lags": 2}},
        "generate": {"data": {"source": "mso"}, "task": {"kind": "generate"}, "reservoir": {"leak_rate": [0.5, 1]}},
        "classify": {"data": {"source": "japanese_vowels"}, "task": {"kind": "classify", "train": None}},
        "deep": {
            "data": {"source": "narma"},
            "reservoir": {"layers": 2, "leak_matrix": "orthogonal", "leak_rate": 0.5},
        },
        "nvar": {
            "data": {"source": "henon"},
            "task": {"kind": "generate", "lags": 2},
            "reservoir": {"topology": "none"},
            "readout": {"degree": 2, "increment": True},
        },
    }
    config = {"task": {"train": 60}, "reservoir": {"units": 4}, "trainer": {"ridge": 1}, "models": models}
    out = esnrun.run(config, out=tmp_path_factory.mktemp("run"), trials=1, save=True, plots=False, quiet=True).folder
    return [(out / "networks" / model / "0.npz").read_bytes() for model in models]


def packed(arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def mutated_bytes(content, rng):
    """Corrupt a byte of the archive, or of one entry whose checksum stays valid."""

    def corrupt(data, limit):
        place = rng.randrange(min(limit, len(data)))
        return data[:place] + bytes([rng.randrange(256)]) + (data[place + 1 :] if rng.random() < 0.9 else b"")

    if rng.random() < 0.5:
        return corrupt(content, len(content))
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        victim = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, corrupt(old.read(name), 160) if name == victim else old.read(name))
    return buffer.getvalue()


def mutated_array(content, rng):
    arrays = dict(np.load(io.BytesIO(content)))
    array = arrays.pop(name := rng.choice(list(arrays)))
    changes = [array.T, array[None], array.ravel()[:-1], array.ravel()[::-1], array.ravel()[:0], np.array(1)]
    changes += [np.array([None]), np.array("x"), np.asfortranarray(array)]
    if name != "meta":
        changes += [array.astype(kind) for kind in ("f2", ">f8", "i1", "u8", "?", "c16")]
        changes += [array + 1, -array, array * np.nan, array * 1e300]
    return packed(arrays | ({name: rng.choice(changes)} if rng.random() < 0.95 else {}))


def mutated_meta(content, rng):
    arrays = dict(np.load(io.BytesIO(content)))
    parent = meta = json.loads(str(arrays["meta"]))
    while isinstance(parent[key := rng.choice(list(parent))], dict) and parent[key] and rng.random() < 0.9:
        parent = parent[key]
    parent = parent["encoding"] if "encoding" in parent and rng.random() < 0.3 else parent
    key = key if key in parent else rng.choice(list(parent))
    del parent[key]
    if rng.random() < 0.9:
        parent[key] = rng.choice(VALUES)
    return packed(arrays | {"meta": np.array(json.dumps(meta))})


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("mutate", [mutated_bytes, mutated_array, mutated_meta])
def test_a_mutated_network_never_ends_in_a_traceback(originals, mutate, tmp_path):
    file = tmp_path / "n.npz"
    opened = 0
    faults = {}
    for seed in range(COUNT):
        rng = random.Random(seed)
        file.write_bytes(mutate(rng.choice(originals), rng))
        try:
            network = esnrun.load(file)
            outputs = network.predict(np.ones((9, len(network.columns))))
            assert outputs.shape[-1] == len(network.targets)
            opened += 1
        except InputError as error:
            assert str(file) in str(error)
        except Exception as error:
            faults[repr(error)[:150]] = seed
    assert not faults
    assert 0 < opened < COUNT


def test_an_array_that_claims_a_vast_size_is_refused_unread(originals, tmp_path):
    with zipfile.ZipFile(io.BytesIO(originals[0])) as old, zipfile.ZipFile(tmp_path / "n.npz", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"(4,), }" + b" " * 12, b"(4000000000000,), }"))
    with pytest.raises(InputError, match="bias is cut short"):
        esnrun.load(tmp_path / "n.npz")


def test_a_network_past_the_limit_is_refused(originals, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "NETWORK_BYTES", 1000)
    (tmp_path / "n.npz").write_bytes(originals[0])
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        esnrun.load(tmp_path / "n.npz")


def test_a_second_layer_with_too_few_inputs_is_refused(originals, tmp_path):
    arrays = dict(np.load(io.BytesIO(originals[3])))
    (upper,) = (name for name in arrays if "w_in" in name and "ind" not in name and name != "w_in")
    (path := tmp_path / "deep.npz").write_bytes(packed(arrays | {upper: arrays[upper][:, :3]}))
    with pytest.raises(InputError, match="layers differ in size"):
        esnrun.load(path)
