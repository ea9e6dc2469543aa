"""A sweep's report: one page, its figures as PNG and PDF, and a summary as CSV."""

from fair_mapf_lab.report.files import write_report

__all__ = ["write_report"]
