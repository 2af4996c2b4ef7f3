"""Arrays, the archives' own formats, data in memory, and weight matrices."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from esnrun.data.read_options import ReadOptions
from esnrun.data.reader import read, read_matrix
from esnrun.data.series import NUMERIC_TARGET, TargetKind
from esnrun.errors import InputError, SettingError
from esnrun.network.topologies.file import FromFile

X = np.random.default_rng(0).normal(size=(6, 10, 2))
Y = X.ravel()
CLASSES = TargetKind(classes=True, per_sequence=True)


@pytest.fixture(params=["npz", "mat"])
def store(request, tmp_path):
    def store(**arrays):
        path = tmp_path / f"data.{request.param}"
        np.savez_compressed(path, **arrays) if request.param == "npz" else savemat(path, arrays, do_compression=True)
        return path

    return store


@pytest.fixture
def text(tmp_path):
    def text(content):
        (tmp_path / "data.txt").write_text(content)
        return tmp_path / "data.txt"

    return text


def load(data, target=None, target_kind=NUMERIC_TARGET, **keys):
    return read([data], ReadOptions(**keys), target, target_kind=target_kind).series


def test_arrays_of_one_length_are_columns(store):
    series = load(store(t=np.arange(120) / 4, x=Y, rate=4.0, note="made up"))
    assert (series.targets, series.values[:, 0].tolist(), series.timestamps.local[1]) == (("x",), Y.tolist(), 0.25)
    for matrix in (np.column_stack([Y, -Y]), np.vstack([Y, -Y])):
        assert load(store(t=np.arange(120), u=matrix), ["u2"]).values[:, 0].tolist() == (-Y).tolist()


def test_a_sheet_chooses_among_arrays(store):
    path = store(train=Y, test=Y[:9])
    assert len(load(path, sheet="test")) == 9
    with pytest.raises(SettingError, match="Did you mean 'train'"):
        load(path, sheet="trian")


def test_a_struct_and_the_oldest_format_of_matlab(tmp_path):
    savemat(tmp_path / "a.mat", {"run": {"t": np.arange(120), "x": Y}})
    savemat(tmp_path / "b.mat", {"x": Y}, format="4")
    assert [load(tmp_path / name).values[:, 0].tolist() for name in ("a.mat", "b.mat")] == [Y.tolist()] * 2


def test_sequences_by_steps_by_series_with_their_classes(store):
    series = load(store(X=X, y=np.array(["a", "b"] * 3)), target_kind=CLASSES)
    assert (series.inputs, series.classes, series.starts.tolist()) == (("X1", "X2"), ("a", "b"), [*range(0, 60, 10)])
    np.testing.assert_array_equal(series.values, np.column_stack([np.repeat([0, 1] * 3, 10), X.reshape(60, 2)]))


def test_padding_is_no_part_of_a_sequence_and_classes_must_be_given(tmp_path):
    padded = X.copy()
    padded[1, 7:] = np.nan
    np.save(tmp_path / "x.npy", padded)
    assert load(tmp_path / "x.npy", ["value2"]).starts.tolist() == [0, 10, 17, 27, 37, 47]
    with pytest.raises(SettingError, match="no class for each"):
        load(tmp_path / "x.npy", target_kind=CLASSES)


def test_pickles_in_an_archive_are_never_loaded(tmp_path):
    np.savez(tmp_path / "data.npz", x=Y, other=np.array([{}] * 120, object))
    assert read([tmp_path / "data.npz"], ReadOptions()).names == ("x",)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "as a MATLAB file"),
        (b"\x89HDF\r\n" + bytes(200), "HDF5"),
    ],
    ids=range(3),
)
def test_formats_that_cannot_be_read_are_named(tmp_path, content, words):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "data")


TS = "# made up\n@problemName p\n@timeStamps {}\n@{} true\n@data\n"
TSF = "@relation r\n@attribute series_name string\n@attribute start_timestamp date\n@frequency {}\n@data\n"


def test_ts(text):
    series = load(text(TS.format("false", "classLabel") + "1,2,4:5,6,0:up\n\n7,3,?:2,1,?:01\n"), target_kind=CLASSES)
    assert (series.classes, series.starts.tolist()) == (("01", "up"), [0, 3])
    assert series.values.tolist() == [[1, 1, 5], [1, 2, 6], [1, 4, 0], [0, 7, 2], [0, 3, 1]]
    stamped = TS.format("true", "targetLabel") + "(2024-01-01 00:00:00,1),(2024-01-01 01:00:00,4):0.5\n"
    series = load(text(stamped), target_kind=TargetKind(per_sequence=True))
    assert (series.values.tolist(), series.timestamps.to_strings()[1]) == ([[0.5, 1], [0.5, 4]], "2024-01-01 01:00:00")


@pytest.mark.parametrize(
    ("frequency", "second"),
    [
        ("yearly", "2001-01-31"),
        ("quarterly", "2000-04-30"),
        ("monthly", "2000-02-29"),
        ("weekly", "2000-02-07"),
        ("daily", "2000-02-01"),
        ("half_hourly", "2000-01-31 00:30:00"),
        ("4_seconds", "2000-01-31 00:00:04"),
    ],
)
def test_tsf(text, frequency, second):
    series = load(text(TSF.format(frequency) + "A:2000-01-31 00-00-00:1,5,2\nB:2000-01-31 00-00-00:7,3\n"))
    assert (series.ids, series.values[:, 0].tolist()) == (("A", "B"), [1, 5, 2, 7, 3])
    assert series.timestamps.to_strings()[4] == second


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TS.format("false", "classLabel") + "1,2:3,4:a\n1,2:b\n", "line 7 should have 3 parts"),
        (TS.format("false", "classLabel") + "1,2:3:a\n", "line 6: the series of one sequence"),
        (TSF.format("daily") + "A:soon:1,2\n", "line 6: 'soon' is not a time stamp"),
        (TSF.format("daily") + "A:2000-01-01:1,2\nB:2000-01-01:1,x,3\n", "line 7, column 'value': 'x' is not"),
        (TSF.format("daily") + "A:2000-01-01:1,?,3\n", "line 6, column 'value': a value is missing"),
    ],
)
def test_an_error_in_a_ts_file_is_located(text, content, words):
    with pytest.raises(InputError, match=words):
        load(text(content))


def test_a_file_alone_in_a_zip_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("set/y.csv", "y\n1\n5\n")
    assert load(tmp_path / "data.zip").values[:, 0].tolist() == [1, 5]


def test_data_in_memory():
    frame = pd.DataFrame({"y": Y[:4], "note": list("abcd")}, pd.period_range("2024-01", periods=4, freq="M"))
    before = frame.copy()
    reading = read([frame], ReadOptions())
    assert (reading.series.values[:, 0].tolist(), str(reading.step)) == (Y[:4].tolist(), "1 month")
    pd.testing.assert_frame_equal(frame, before)
    assert load(frame.y).targets == ("y",)
    assert read([Y, Y[:9]], ReadOptions()).series.starts.tolist() == [0, 120]
    with pytest.raises(SettingError, match="item 1 of the data, row 2, column 'value': a value is missing"):
        read([Y, np.array([1, np.nan, 3])], ReadOptions())


W = np.array([[0, 0.5, 0], [0, 0, -2], [1, 0, 0]])


def test_every_form_of_one_matrix_is_the_same_reservoir(tmp_path):
    np.save(tmp_path / "a.npy", W)
    np.savez(tmp_path / "b.npz", W=W, other=-W, W_in=W[:, :1])
    savemat(tmp_path / "c.mat", {"weights": sparse.csc_array(W), "radius": 0.9})
    sparse.save_npz(tmp_path / "d.npz", sparse.dia_array(W))
    links = ([0.25, 0.25, -2, 1, 0], ([0, 0, 1, 2, 2], [1, 1, 2, 0, 2]))  # one in two halves, and a stored zero
    sparse.save_npz(tmp_path / "e.npz", sparse.coo_array(links))
    matrices = [_topology_from(path).connect(None) for path in tmp_path.iterdir()]
    assert len({(w.data.tobytes(), w.indices.tobytes(), w.indptr.tobytes()) for w in matrices}) == 1
    assert len(matrices) == 5 and (matrices[0].toarray() == W).all()


def test_a_large_sparse_matrix_stays_sparse(tmp_path):
    sparse.save_npz(tmp_path / "w.npz", sparse.eye_array(40_000))
    assert read_matrix(tmp_path / "w.npz").nnz == 40_000


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"a": W, "b": W}, "several matrices: a, b"),
        ({"a": W * 1j}, "no matrix of real numbers"),
        ({"a": W[:2]}, "must be square"),
        ({"a": np.where(W < 0, np.inf, W)}, "row 2, column 3: a weight must be a finite number"),
        ({"format": "csr", "shape": (2, 2), "data": [1.0], "indices": [9], "indptr": [0, 1, 1]}, "cannot read"),
        ({"format": "coo", "shape": (10**9, 10**9), "data": [1.0], "row": [0], "col": [0]}, "past the limit"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, arrays, words):
    np.savez(tmp_path / "w.npz", **arrays)
    with pytest.raises(InputError, match=words):
        read_matrix(tmp_path / "w.npz")


def _topology_from(path):
    return FromFile(path=str(path)).with_matrices(lambda key, square: read_matrix(path, square))
