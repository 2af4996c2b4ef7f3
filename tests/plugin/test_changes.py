"""A stored trial is reused only if nothing that its plug-in depends on has changed."""

import functools
import importlib
import os
import pickle
import re
import shutil
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from commands import SMALL, computed, rows, run, write
from scipy.special import expit

import esnrun
from esnrun.plugin import discovery

CONFIG = {"data": {"source": "narma"}, "task": {"train": 200, "test": 50}, "reservoir": {"units": 12}, "trials": 1}
METRIC = "from esnrun import plugin\n{}\n@plugin.metric(better=None)\ndef number(targets, outputs):\n    {}\n"
READ = "float(pathlib.Path(f'number{}.txt').read_text())".replace("{}", "{7}")  # a name that is computed


def number(plugins=("mine.py",), out="out", **keys):
    config = CONFIG | {"metrics": [{"number": keys} if keys else "number"]}
    if plugins:
        config["plugins"] = list(plugins)
    return esnrun.run(config, out=out, jobs=1, plots=False, quiet=True).trials.number[0]


def rewrite(file, old, new):
    """Edit a file without changing its size. Its time moves on, even where the clock is coarse."""
    moment = os.stat(file).st_mtime_ns + 1000
    write(Path(file).read_text().replace(old, new), file)
    os.utime(file, ns=(moment, moment))


def on_a_worker(plugin):
    return pickle.loads(pickle.dumps(plugin))({}, targets=None, outputs=None)


DEPENDENCIES = {  # the top of the file, the metric's body, and the file that holds the number
    "helper": ("import helper", "return helper.NUMBER", "helper.py"),
    "helper of a helper": ("from middle import NUMBER", "return NUMBER", "helper.py"),
    "import in the function": ("", "import helper; return helper.NUMBER", "helper.py"),
    "package": ("import parts.outer", "return parts.outer.NUMBER", "parts/inner.py"),
    "import by name": ("import importlib", "return importlib.import_module('helper').NUMBER", "helper.py"),
    "code run by path": ("import runpy", "return runpy.run_path(f'{\"helper\"}.py')['NUMBER']", "helper.py"),
    "data read on import": (f"import pathlib\nNUMBER = {READ}", "return NUMBER", "number7.txt"),
    "data read in the function": ("import pathlib", f"return {READ}", "number7.txt"),
    "cached data": (
        f"import functools, pathlib\n@functools.cache\ndef read(): return {READ}",
        "return read()",
        "number7.txt",
    ),
    "Numba's cache": (
        "from numba import njit\nfrom helper import NUMBER\n@njit(cache=True)\ndef get(): return NUMBER",
        "return get()",
        "helper.py",
    ),
}


@pytest.mark.parametrize("top, body, file", DEPENDENCIES.values(), ids=DEPENDENCIES)
def test_a_plugin_file_is_recomputed_when_what_it_depends_on_changes_and_only_then(top, body, file):
    write("NUMBER = 1.0", "helper.py")
    write("from helper import NUMBER", "middle.py")
    write("", "parts/__init__.py")
    write("from .inner import NUMBER", "parts/outer.py")
    write("NUMBER = 1.0", "parts/inner.py")
    write("1.0", "number7.txt")
    write(METRIC.format(top, body), "mine.py")
    assert number() == number() == 1
    assert computed() == 1
    rewrite(file, "1.0", "2.0" if "importlib" not in top else "2.00")  # Python's own .pyc goes by size and second
    assert number() == 2


@pytest.mark.parametrize("folder", ["pathlib.Path.cwd()", "pathlib.Path(helper.__file__).parent"])
def test_a_copy_of_a_project_follows_its_own_data_file(monkeypatch, folder):
    write("", "first/helper.py")
    write("1.0", "first/data/number7.txt")
    body = f"return float(({folder} / 'data' / f'number{{7}}.txt').read_text())"
    write(METRIC.format("import pathlib, helper", body), "first/mine.py")
    monkeypatch.chdir("first")
    assert number() == 1
    shutil.copytree(".", "../second")
    monkeypatch.chdir("../second")
    rewrite("data/number7.txt", "1.0", "2.0")
    assert number() == 2


def test_a_source_is_recomputed_when_its_data_file_changes():
    source = "import numpy as np\nfrom esnrun import plugin\n@plugin.source\ndef wave(length, path='a.txt'):\n"
    write(source + "    return np.sin(np.loadtxt(path) * np.arange(length))", "mine.py")
    write("0.3", "b.txt")
    config = CONFIG | {"plugins": ["mine.py"], "data": {"source": "wave", "path": "b.txt"}}
    for speed in (0.3, 0.7):
        rewrite("b.txt", "0.3", str(speed))
        targets = esnrun.run(config, out="out", jobs=1, plots=False, quiet=True).predictions.target
        np.testing.assert_allclose(targets, np.sin(speed * np.arange(201, 251)), atol=1e-6)


@pytest.mark.parametrize("top, body", [("GAIN = float(os.environ['GAIN'])", "GAIN"), ("", "float(os.getenv('GAIN'))")])
def test_an_environment_variable_counts(monkeypatch, top, body):
    write(METRIC.format(f"import os\n{top}", f"return {body}"), "mine.py")
    for gain in (1, 2):
        monkeypatch.setenv("GAIN", str(gain))
        assert number() == gain


def test_an_upgraded_package_counts_and_one_that_changed_while_loaded_is_reported(monkeypatch, caplog):
    def install(text, age):
        file = write(text, "site-packages/theirs/__init__.py")
        os.utime(file, (time.time() - age,) * 2)

    install("NUMBER = 1", age=2e6)
    monkeypatch.syspath_prepend("site-packages")
    write(METRIC.format("import theirs", "return theirs.NUMBER"), "mine.py")
    try:
        assert number() == number() == computed() == 1
        install("NUMBER = 2", age=1e6)
        importlib.reload(sys.modules["theirs"])
        assert number() == 2 and "restart" not in caplog.text

        install("NUMBER = 3", age=-2)
        number()
        assert "restart Python" in caplog.text
        importlib.reload(sys.modules["theirs"])
        assert number() == 3
    finally:
        del sys.modules["theirs"]


def test_each_config_gets_its_own_helper_and_its_folder_repeats_the_run():
    for name, value in ("one", 1), ("two", 2):
        write(f"NUMBER = {value}", f"{name}/helper.py")
        write(METRIC.format("import helper", "return helper.NUMBER").replace("number", name), f"{name}/mine.py")
    run(write(SMALL + "trials: 1\nplugins: [one/mine.py, two/mine.py]\nmetrics: [one, two]"), "--jobs", 1)
    shutil.rmtree("one")
    shutil.rmtree("two")
    for config, out in ("out/config.yaml", "again"), ("again/config.yaml", "again"):
        run(config, "--jobs", 1, out=out)
        assert [(float(row["one"]), float(row["two"])) for row in rows("again/trials.csv")] == [(1, 2)]
    assert computed("again") == 1
    assert "helper" not in sys.modules


def test_a_file_may_import_another_plugin_file_and_be_named_after_an_installed_library():
    write(METRIC.format("import networkx", "return len(networkx.path_graph(3))"), "networkx.py")
    assert number(["networkx.py"]) == 3
    write(METRIC.format("", "return 4"), "first.py")
    write("import first", "second.py")
    assert number(["second.py", "first.py"]) == 4


def test_a_worker_uses_the_clients_values_where_the_file_gives_others():
    write(METRIC.format("import random\nNUMBER = random.random()", "return NUMBER"), "mine.py")
    ((*_, (plugin,)),) = discovery.load_plugin_files(["mine.py"])
    assert on_a_worker(plugin) == plugin.function(None, None)


def test_a_worker_runs_the_stored_text_where_a_value_has_no_pickle():
    write("import threading\nLOCK = threading.Lock()\nNUMBER = 5", "helper.py")
    write(METRIC.format("import helper", "with helper.LOCK: return helper.NUMBER"), "mine.py")
    ((*_, (plugin,)),) = discovery.load_plugin_files(["mine.py"])
    Path("helper.py").unlink()
    Path("mine.py").unlink()
    assert on_a_worker(plugin) == 5


def holders(value):
    """Functions that return `value`, each by another route."""

    class Rule:
        @classmethod
        def by_class(cls):
            return value

        @staticmethod
        def by_static():
            return value

    class Lazy:
        @functools.cached_property
        def number(self):
            return value

    @dataclass
    class Options:
        number: float = value

    def holder():
        pass

    def plus(function):
        return functools.wraps(function)(lambda: function() + value)

    holder.number = value
    return {
        "methods": lambda: Rule.by_class(),
        "bound method": Rule.by_class,
        "cached property": lambda: Lazy().number,
        "dataclass": lambda: Options().number,
        "attribute": lambda: holder.number,
        "decorator": plus(lambda: 0),
        "SciPy ufunc": lambda: value * 2 * expit(0),
        "regular expression": functools.partial(lambda pattern: float(pattern.pattern), re.compile(str(value))),
        "partial": functools.partial(float, value),
        "cache": functools.cache(lambda: value),
        "vectorize": functools.partial(np.vectorize(lambda x: value), 0),
    }


def declare_metric(get):
    @esnrun.plugin.metric(better=None)
    def number(targets, outputs):
        return get()

    (plugin,) = discovery.program_plugins()
    return plugin


@pytest.mark.parametrize("route", holders(0))
def test_a_programs_function_is_identified_by_every_value_that_it_refers_to(route):
    first, same, other = (declare_metric(holders(value)[route]) for value in (1.5, 1.5, 2.5))
    assert first.digest == same.digest != other.digest
    assert on_a_worker(other) == 2.5


def test_what_the_hash_cannot_inspect_counts_as_changed(caplog):
    filled = functools.cache(lambda: 1)
    filled()
    lock = threading.Lock()
    wrapped = np.frompyfunc(abs, 1, 1)
    for get in (filled, lambda: wrapped(1), lambda: eval("1"), lambda: lock.locked()):
        caplog.clear()
        assert declare_metric(get).digest != declare_metric(get).digest
        declare_metric(get).mark_used()
        assert "cannot check for changes" in caplog.text


def test_a_program_that_sets_a_value_in_its_helper_module_is_recomputed(monkeypatch):
    os.utime(write("NUMBER = 1", "options_of_mine.py"), (1e9, 1e9))
    monkeypatch.syspath_prepend(Path.cwd())
    options = importlib.import_module("options_of_mine")
    try:
        declare_metric(lambda: options.NUMBER)
        assert number(()) == number(()) == computed() == 1
        options.NUMBER = 2
        assert number(()) == 2
    finally:
        del sys.modules["options_of_mine"]
