import json

import pytest
import yaml

import fair_mapf_env as fm
from tests.formats import texts
from tests.formats.texts import ENDS, GRID, INSTANCE, PLAN, as_plan, ends, on_grid

pytestmark = pytest.mark.filterwarnings("error::fair_mapf_env.ExportWarning")
foreign = pytest.mark.parametrize("form", ["libmrp", "cbsh2", "lacam", "tracker"])
NAME = "yard-4-3-even-7"
LATE = fm.Plan([PLAN.paths[0], fm.Path(2, PLAN.paths[1].vertices)])


def test_a_map_is_written_in_movingais_form(tmp_path):
    fm.save_map(GRID, tmp_path / "a")
    assert (tmp_path / "a").read_text() == "type octile\nheight 3\nwidth 4\nmap\n....\n@.@.\n....\n"


def test_a_scenario_is_written_with_a_word_on_what_it_lacks(tmp_path):
    with pytest.warns(fm.ExportWarning, match="no values or step costs"):
        INSTANCE.save(tmp_path / "yard.scen")
    assert (tmp_path / "yard.scen").read_text() == texts.SCENARIO.replace("3.414", "0")


def test_csv_keeps_every_digit(tmp_path):
    instance = fm.random_instance(GRID, 8, seed=1)
    instance.save(tmp_path / "agents.csv")
    assert on_grid(tmp_path / "agents.csv") == instance


def test_yaml_input_is_read_by_a_plain_loader(tmp_path):
    with pytest.warns(fm.ExportWarning):
        INSTANCE.save(tmp_path / "input.yaml")
    expected = yaml.safe_load(texts.YAML.replace("!!python/tuple", ""))
    assert yaml.safe_load((tmp_path / "input.yaml").read_text()) == expected
    assert ends(fm.load_instance(tmp_path / "input.yaml")) == ENDS


@foreign
def test_a_plan_that_needs_no_garage_comes_back_exactly(tmp_path, form):
    PLAN.save(tmp_path / NAME, form)
    assert as_plan(tmp_path / NAME) == PLAN


def test_cbsh2_is_row_first_and_lacam_is_padded(tmp_path):
    path = tmp_path / NAME
    PLAN.save(path, "cbsh2")
    assert path.read_text().splitlines()[1] == "Agent 1: (2,1)->(1,1)->(0,1)->"
    PLAN.save(path, "lacam")
    assert path.read_text().splitlines()[-1] == "4:(3,1),(1,0),"


@foreign
@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (LATE, "agent 1 waits in the garage until time 2"),
        (fm.Plan([PLAN.paths[0], None]), "agent 1 is left out"),
        (fm.Plan([PLAN.paths[0], fm.Path(0, [(2, 0)])]), r"goal \(2, 0\), where agent 0 .* time 2"),
        (fm.Plan([fm.Path(0, "ab")]), "not on a grid"),
    ],
)
def test_a_plan_that_would_mean_something_else_is_refused(tmp_path, form, plan, cause):
    with pytest.raises(fm.FormatError, match=cause):
        plan.save(tmp_path / NAME, form)
    assert list(tmp_path.iterdir()) == []


@foreign
def test_a_lossy_export_warns_and_keeps_arrival_times(tmp_path, form):
    with pytest.warns(fm.ExportWarning, match="garage"):
        LATE.save(tmp_path / NAME, form, lossy=True)
    assert as_plan(tmp_path / NAME).steps == LATE.steps


@foreign
def test_a_very_long_wait_is_not_spelled_out(tmp_path, form):
    with pytest.raises(fm.LimitError):
        fm.Plan([fm.Path(10**9, [(0, 0)])]).save(tmp_path / NAME, form, lossy=True)


@foreign
def test_a_classic_plan_that_leaves_its_goal_comes_back_whole(tmp_path, form):
    agents = [fm.Agent((1, 0), (1, 0), 1, 0), fm.Agent((0, 0), (3, 0), 1, 0)]
    instance = fm.Instance(GRID, [*agents, fm.Agent((0, 2), (0, 2), 1, 0)], rules="classic")
    aside, through = [(1, 0), (1, 1), (1, 0)], [(0, 0), (1, 0), (2, 0), (3, 0)]
    plan = fm.Plan(fm.Path(0, cells) for cells in (aside, through, [(0, 2)]))
    fm.validate(instance, plan)
    plan.save(tmp_path / NAME, form)
    assert fm.load_plan(tmp_path / NAME, instance) == plan


TIMED = INSTANCE.replace(
    agents=[fm.Agent(*ENDS[0], 1, 0, release=4), fm.Agent(*ENDS[1], 1, 0, deadline=0)]
)


@pytest.mark.parametrize(
    ("instance", "version"),
    [
        (INSTANCE, 1),
        (TIMED, 2),
        (INSTANCE.replace(rules="classic"), 2),
        (INSTANCE.replace(reserved=[LATE.paths[1]]), 2),
    ],
)
def test_only_json_with_a_new_field_has_a_new_version(tmp_path, instance, version):
    instance.save(tmp_path / "saved")
    assert json.loads((tmp_path / "saved").read_text())["version"] == version
    assert fm.load_instance(tmp_path / "saved") == instance


def test_csv_keeps_releases_and_deadlines_and_says_what_it_loses(tmp_path):
    TIMED.save(tmp_path / "agents.csv")
    assert on_grid(tmp_path / "agents.csv") == TIMED
    with pytest.warns(fm.ExportWarning, match="no rules") as heard:
        INSTANCE.replace(rules="vanish").save(tmp_path / "agents.csv")
    assert heard[0].filename == __file__
    with pytest.warns(fm.ExportWarning, match="costs or releases or deadlines"):
        TIMED.save(tmp_path / "agents.scen")


def test_a_tracker_submission_names_its_scenario(tmp_path):
    PLAN.save(tmp_path / "plan.csv", scenario=tmp_path / f"{NAME}.scen")
    PLAN.save(tmp_path / f"{NAME}.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == [texts.SUBMISSION] * 2


def test_a_submission_without_a_scenario_says_what_it_lacks(tmp_path):
    with pytest.warns(fm.ExportWarning, match="no map_name, scen_type or type_id"):
        PLAN.save(tmp_path / "plan.csv")
    assert as_plan(tmp_path / "plan.csv") == PLAN
    with pytest.raises(fm.InputError, match="only the tracker's format names a scenario"):
        PLAN.save(tmp_path / "plan.json", scenario=NAME)
