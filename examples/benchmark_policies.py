"""Put your own planner and policy beside ours, and write a report to `benchmark/`."""

import random

import fair_mapf_env as fm
from fair_mapf_lab.sweep import Factory, Mixed, Planner, bench


@Planner
def one_at_a_time(instance):
    """Each agent has the map to itself. Those with the highest step costs go first."""
    paths, entry = {}, 0
    for number in (-instance.step_costs).argsort(kind="stable"):
        agent = instance.agents[number]
        (x, y), (goal_x, goal_y) = agent.start, agent.goal
        # On an empty map, along the row and then along the column is a shortest path.
        row = [(i, y) for i in range(x, goal_x, 1 if goal_x > x else -1)]
        column = [(goal_x, j) for j in range(y, goal_y, 1 if goal_y > y else -1)]
        paths[number] = fm.Path(entry, [*row, *column, agent.goal])
        entry = paths[number].steps + 1
    return fm.Plan(paths[number] for number in range(instance.n_agents))


@Factory
def compass(env):
    """Each agent heads for its goal, and now and then steps aside."""
    goals = dict(zip(env.possible_agents, (a.goal for a in env.instance.agents), strict=True))

    def choose(place, goal):
        if place is None or random.random() < 0.2:
            return random.randrange(5)
        dx, dy = goal[0] - place[0], goal[1] - place[1]
        return (4 if dx > 0 else 3) if abs(dx) > abs(dy) else (2 if dy > 0 else 1)

    def policy(observations):
        places = env.positions
        return {name: choose(places[name], goals[name]) for name in observations}

    return policy


results = bench(
    "benchmark",
    maps=["empty-8-8"],
    agents=[4, 8],
    runs=5,
    objectives=["leximin"],
    policies=[one_at_a_time, compass, "fcfs", Mixed(["auto", compass])],
    time_limit=5,
)
for row in results.summary():
    print(
        "{agents} agents, {policy}: success {success:.0%}, return {mean_return:.2f}".format(**row)
    )
print(f"The report is {results.folder / 'report.html'}")
