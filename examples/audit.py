"""Can an agent gain by lying at a crossing? Audits three payments, and draws audit.png."""

import fair_mapf_env as fm
from mechanism import Mechanism, audit, plot_audits

grid = fm.Grid.from_rows(["@.@", "...", "@.@"])
agents = [fm.Agent((0, 1), (2, 1), 1.0, 0.15), fm.Agent((1, 0), (1, 2), 1.0, 0.10)]
instance = fm.Instance(grid, agents)

reports = {name: audit(Mechanism(instance, name)) for name in ("myerson", "critical", "none")}
for name, report in reports.items():
    print(f"{name}: truthful={report.truthful}, exact={report.exact}")
    for agent, (bid, regret) in enumerate(zip(report.best_bid, report.regret, strict=True)):
        if regret:
            print(f"  agent {agent} gains {regret:.3f} by bidding {bid:.3f}")
plot_audits(reports, "audit.png")
