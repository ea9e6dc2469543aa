import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

import fair_mapf_env as fm
from fair_mapf_env.maps import benchmark_data
from tests.formats import texts


def archive(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as file:
        for name, text in members.items():
            file.writestr(name, text)
    return buffer.getvalue()


@pytest.fixture
def server(monkeypatch):
    """A server on loopback with small archives, which stands in for the benchmark's address."""
    asked = []
    files = {
        "maps.zip": archive({"yard.map": texts.MAP, "../up.map": texts.MAP, "notes.txt": ""}),
        "scen.zip": archive({"scen-random/yard-random-1.scen": texts.SCENARIO}),
    }

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200 if self.path[1:] in files else 404)
            self.end_headers()
            self.wfile.write(files.get(self.path[1:], b""))

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        hashes = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        monkeypatch.setattr(benchmark_data, "ARCHIVES", hashes)
        monkeypatch.setattr(benchmark_data, "URL", f"http://127.0.0.1:{http.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=http.serve_forever, args=(0.01,)).start()
        yield SimpleNamespace(files=files, asked=asked)
        http.shutdown()


def test_nothing_downloads_unasked_and_the_error_says_how(run, server):
    with pytest.raises(fm.FormatError, match=r"fair-mapf data fetch.*FAIR_MAPF_DATA"):
        fm.load_map("yard")
    assert run("data list").out == ""
    assert server.asked == []


def test_fetched_maps_and_scenarios_load_by_name(run, server):
    assert "2 maps and 1 scenarios" in run("data fetch").out
    assert fm.load_map("yard") == fm.load_map("yard.map") == texts.GRID
    assert texts.ends(fm.load_scenario("yard", "yard-random-1")) == texts.ENDS
    assert run("solve --scen yard-random-1").status == 0
    assert run("data list").out.split() == ["up", "yard"]
    assert not Path("up.map").exists()


def test_a_second_fetch_repairs_files_without_downloading(run, server):
    run("data fetch")
    Path("data/yard.map").write_text("damaged")
    run("data fetch")
    assert len(server.asked) == 2
    assert fm.load_map("yard") == texts.GRID


def test_a_wrong_hash_leaves_nothing_behind(run, server):
    server.files["maps.zip"] = archive({"yard.map": "other"})
    status, _, err = run("data fetch")
    assert (status, err.count("\n")) == (2, 1)
    assert "hash" in err
    assert list(Path("data").iterdir()) == []


def test_a_failed_download_is_one_line(run, server):
    del server.files["scen.zip"]
    status, _, err = run("data fetch")
    assert (status, err.count("\n")) == (2, 1)
    assert "404" in err


def test_a_folder_that_was_unpacked_by_hand_is_used(run):
    Path("data/mapf-map").mkdir(parents=True)
    Path("data/mapf-map/yard.map").write_text(texts.MAP)
    assert fm.load_map("yard") == texts.GRID
