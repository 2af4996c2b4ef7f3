"""`esnrun data get`, against a server of our own on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest
from commands import esnrun, rows, run, write

from esnrun.data import downloads

pytestmark = pytest.mark.usefixtures("empty_folder")

CONTENT = "".join(f"{1000 + n * n % 17}\n" for n in range(300)).encode()
CONFIG = "trials: 1\ndata: {source: traffic}\nreservoir: {units: 5}"


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """Serve a small made-up data set on loopback, which is also its usual address, and yield the URL."""
    (served := tmp_path / "served").mkdir()
    (served / "A5M.txt").write_bytes(CONTENT)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        ours = downloads.Download("A5M.txt", f"{address}/gone", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setitem(downloads.DOWNLOADS, "traffic", ours)
        monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for name in ("ESNRUN_DATA", "ESNRUN_MIRROR"):
            monkeypatch.delenv(name, raising=False)
        yield address
        server.shutdown()


def get(*words, status=0):
    return esnrun("data", "get", "traffic", *words, status=status)


def test_a_run_asks_for_the_download_and_then_uses_it(mirror):
    assert "Run `esnrun data get traffic`" in run(write(CONFIG), status=2).stderr
    assert "Skipping c" in run("c.yaml", "--smoke").stderr
    assert Path(get("--mirror", mirror).stdout.strip()).read_bytes() == CONTENT
    run("c.yaml")
    assert float(rows("out/predictions.csv")[-1]["target"]) == 1000 + 299**2 % 17


def test_an_intact_copy_is_kept_and_a_damaged_one_replaced(mirror):
    path = Path(get("--mirror", f"{mirror}/A5M.txt").stdout.strip())
    assert get().stdout.strip() == str(path)
    path.write_bytes(CONTENT[:50])
    assert "has the wrong hash" in run(write(CONFIG), status=2).stderr
    get("--mirror", mirror)
    assert path.read_bytes() == CONTENT


def test_a_wrong_file_is_discarded(mirror):
    Path("served/A5M.txt").write_text("<html>Sign in</html>")
    assert "has the wrong hash, and was discarded" in get("--mirror", mirror, status=2).stderr
    assert not list(Path("cache").iterdir())


def test_a_failure_names_the_ways_round_it(mirror):
    message = get(status=2).stderr
    assert all(words in message for words in ("404", "--mirror URL", "ESNRUN_DATA"))
    assert "not an http:// or https:// address" in get("--mirror", "served", status=2).stderr
    assert "Did you mean 'traffic'?" in esnrun("data", "get", "trafic", status=2).stderr


def test_esnrun_data_is_searched_first(mirror, monkeypatch):
    monkeypatch.setenv("ESNRUN_DATA", "served")
    assert Path(get().stdout.strip()) == Path("served/A5M.txt")
    Path("served/A5M.txt").write_text("1\n")
    assert "Delete it" in get("--mirror", mirror, status=2).stderr  # a download would be hidden behind it


def test_a_mirror_may_have_a_query_and_be_busy_once(mirror, monkeypatch):
    asked, serve = [], SimpleHTTPRequestHandler.do_GET

    def reluctant(handler):
        asked.append(handler.path)
        return serve(handler) if asked[1:] else handler.send_error(503)

    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", reluctant)
    Path(get("--mirror", f"{mirror}/A5M.txt?dl=1").stdout.strip()).unlink()
    get("--mirror", f"{mirror}/?dl=1")
    assert asked == ["/A5M.txt?dl=1"] * 3
