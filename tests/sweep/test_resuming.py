import json
import os
import signal

import psutil
import pytest

import fair_mapf_env as fm
from fair_mapf_lab.records.store import open_store
from fair_mapf_lab.sweep import load_results
from fair_mapf_lab.sweep.design import lay_out
from tests.sweep.helpers import is_alive, wait_until


def options(**changes):
    return lay_out(None, {"maps": "empty-4-4", "agents": 2, **changes}).as_json()


def test_a_sweep_that_is_killed_and_interrupted_ends_as_an_undisturbed_one(command, undisturbed):
    out = command.folder / "out"
    for how, status in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)):
        command.gate.write_text("")
        process = command.start("--workers", "1")
        try:
            wait_until(lambda: command.is_at_gate() and len(load_results(out).rows) == 8)
            workers = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.send_signal(how)
        errors = command.finish(process, status)
        assert int(command.gate.read_text()) in [worker.pid for worker in workers]
        wait_until(lambda workers=workers: not any(map(is_alive, workers)), 20)
        for name in ("journal.jsonl", "results.csv"):
            with (out / name).open("a") as file:
                file.write('{"kind": "run", "ru')
    assert "interrupted with 8 of 12" in errors
    kept = load_results(out).rows

    # The last session loses its worker to something other than the policy.
    command.gate.write_text("")
    process = command.start("--workers", "1")
    wait_until(command.is_at_gate)
    worker = int(command.gate.read_text())
    command.gate.unlink()
    os.kill(worker, signal.SIGKILL)
    command.finish(process)
    assert command.rows() == undisturbed
    assert load_results(out).rows[:8] == kept
    assert (out / "journal.jsonl").read_text().count('"kind": "run"') == 12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runs": 11}, "runs is 10 there and 11 here"),
        ({"time_limit": 5}, "time_limit"),
        ({"seed": 1}, "seed"),
        ({"rules": "vanish"}, "rules is garage there and vanish here"),
        ({"delay_limits": 3}, "it lacks 'auto' .solver auto welfare delay_limit 3"),
        ({"maps": {"empty-4-4": "empty-4-5"}}, "maps"),
        ({"objectives": "leximin"}, "it lacks 'auto' .solver auto leximin"),
        ({"policies": {"mine": lambda observations: 2}}, "callable"),
    ],
)
def test_different_options_in_one_folder_are_refused(tmp_path, change, message):
    first = {"policies": {"mine": lambda observations: 1}}
    with open_store(tmp_path, options(**first)):
        pass
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with (
        pytest.raises(fm.InputError, match=message),
        open_store(tmp_path, options(**first | change)),
    ):
        pass
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


def test_two_sweeps_in_one_folder_are_refused(tmp_path):
    with (
        open_store(tmp_path, options()),
        pytest.raises(fm.InputError, match="another sweep is running"),
        open_store(tmp_path, options()),
    ):
        pass


def test_somebody_elses_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(fm.InputError, match="would overwrite"), open_store(tmp_path, options()):
        pass
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_a_damaged_journal_or_a_later_format_is_a_clear_error(tmp_path):
    with pytest.raises(fm.FormatError, match="holds no sweep"):
        load_results(tmp_path)
    with open_store(tmp_path, options()):
        pass
    (tmp_path / "journal.jsonl").write_text('{"kind": "session"}\n[1]\n')
    with pytest.raises(fm.FormatError, match="line 2: damaged"):
        load_results(tmp_path)
    stored = json.loads((tmp_path / "sweep.json").read_text())
    (tmp_path / "sweep.json").write_text(json.dumps({**stored, "version": 99}))
    with pytest.raises(fm.FormatError, match="version 99"):
        load_results(tmp_path)
