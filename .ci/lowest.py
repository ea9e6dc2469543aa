"""Print the lowest version of each package that `pyproject.toml` claims, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["train"], *extras["cluster"]):
    claim = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if claim is None:
        raise SystemExit(f"{requirement} claims no lowest version")
    print("==".join(claim.groups()))
