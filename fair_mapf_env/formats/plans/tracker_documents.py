"""The tracker's submissions in JSON or YAML: the fields of its CSV, as one mapping or many."""

import re
from typing import Any

from fair_mapf_env.formats.format import ForeignPlan, PlanFormat
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.parsing.spreadsheet import plain_heading
from fair_mapf_env.formats.plans import tracker

_SIGN = re.compile(r"""(?im)(?:^|[{,-])[^\S\n]*+["']?solution_plan["']?\s*+:""")


def recognises(source: Source) -> bool:
    return "solution_plan" in source.text.lower() and bool(_SIGN.search(source.text))


def read(source: Source) -> ForeignPlan:
    """JSON is read as the YAML that it is, which keeps line numbers."""
    documents = safe_yaml.load_all(source)
    entries = [each for one in documents for each in (one if isinstance(one, list) else [one])]
    return tracker.read_rows(source, (_as_row(source, entry) for entry in entries))


def _as_row(source: Source, entry: Any) -> tuple[int | None, dict[str, str]]:
    if not isinstance(entry, dict):
        raise source.error(None, f"a submission must be a mapping, not {quote(entry)}")
    cells = {
        plain_heading(key): "\n".join(str(line or "") for line in value)
        if isinstance(value, list)
        else str(value or "")
        for key, value in entry.items()
    }
    if isinstance(paths := entry.get("solution_plan"), list):
        cells.setdefault("agents", str(len(paths)))
    return safe_yaml.line_of(entry), cells


FORMAT = PlanFormat(
    "tracker-documents",
    "a submission to the benchmark tracker",
    recognises,
    read,
    has_parts=True,
)
