"""Times POGEMA for environment.py, which runs this file in POGEMA's own interpreter.

It reads the work as JSON from standard input, and prints the agent-steps a second as JSON.
"""

import json
import sys
import time


def main() -> None:
    import numpy as np
    import pogema

    work = json.load(sys.stdin)
    config = pogema.GridConfig(
        map=[[int(cell != ".") for cell in row] for row in work["rows"]],
        num_agents=work["agents"],
        obs_radius=work["radius"],
        max_episode_steps=work["cycles"],
        on_target="restart" if work["lifelong"] else "finish",
    )
    env = pogema.pogema_v0(config)
    actions = np.random.default_rng(0).integers(5, size=(work["cycles"], work["agents"])).tolist()
    agent_steps, began = 0, time.perf_counter()
    while time.perf_counter() - began < work["seconds"]:
        env.reset()
        for row in actions:
            # POGEMA observes for finished agents too, so all of them count in its favour.
            agent_steps += len(row)
            _, _, terminations, truncations, _ = env.step(row)
            if all(terminations) or all(truncations):
                break
    seconds = time.perf_counter() - began
    print(json.dumps({"rate": agent_steps / seconds}))


if __name__ == "__main__":
    main()
