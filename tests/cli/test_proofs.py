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
