"""Sweeps: many policies on the same seeded instances, on local cores or a Dask cluster."""

from fair_mapf_lab.records.results import Results, load_results
from fair_mapf_lab.sweep.api import bench
from fair_mapf_lab.sweep.models import Model
from fair_mapf_lab.sweep.policies import Factory, Mixed, Planner, Solver

__all__ = ["Factory", "Mixed", "Model", "Planner", "Results", "Solver", "bench", "load_results"]
