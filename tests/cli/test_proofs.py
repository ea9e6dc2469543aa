import json
from pathlib import Path

CHECK = "check plan.json --instance crossing.json --proof proof.json"


def test_solve_writes_a_proof_that_check_confirms_until_it_is_cut(run):
    assert run("solve crossing.json --out plan.json --proof proof.json").status == 0
    assert run(CHECK).out.startswith("proved: the plan is optimal for welfare")
    file = Path("proof.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"nogoods": []}))
    ran = run(f"{CHECK} --json")
    assert ran.status == 1 and "falls short" in ran.json["proof"]["reason"]


def test_a_proof_that_cannot_be_had_is_refused_or_noted(run):
    assert run("solve crossing.json --objective leximin --proof proof.json").status == 2
    ran = run("solve crossing.json --solver fair-lns --proof proof.json")
    assert "proof.json was not written" in ran.out and not Path("proof.json").exists()


def test_a_gap_ends_the_search_of_a_crowd_without_a_proof(run):
    line = "solve --map gen-random-32-32-20 --agents 150 --objective sum_of_costs --gap 0.3"
    found = run(f"{line} --json").json
    assert found["status"] == "feasible" and found["value"] <= 1.3 * found["bound"]
    assert run(f"{line} --proof proof.json").status == 2
