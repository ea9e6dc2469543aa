"""Play a fair planner in the environment, first undisturbed and then with random delays."""

import fair_mapf_env as fm
from solvers import PlannerPolicy

env = fm.parallel_env(render_mode="ansi")
policy = PlannerPolicy(env, objective="leximin")

observations, infos = env.reset(seed=0)
returns = dict.fromkeys(env.agents, 0.0)
while env.agents:
    observations, rewards, terminations, truncations, infos = env.step(policy(observations))
    for agent, reward in rewards.items():
        returns[agent] += reward
    if env.time == 2:
        print(env.render())

plan = policy.result.plan
for agent, welfare in zip(returns, env.instance.welfare(plan), strict=True):
    print(f"{agent}: return {returns[agent]:.3f}, planned welfare {welfare:.3f}")
fm.save_animation(env.instance, plan, "plan.gif")
print("Wrote plan.gif")

env.delay_probability = 0.3
score = fm.run_episode(env, policy, seed=0)
print(f"Planned steps {plan.steps}; with {sum(score.delayed)} delays {score.steps}")
print(f"Blocked moves: {sum(score.blocked)}")
