"""Decides which sections a page has, from what its files hold."""

import json

from .comparison import Run, comparison_section
from .curves import integrator_pictures, restitution_picture, saturation_picture
from .design import design_sections
from .fit import fit_section
from .maps import map_gallery
from .page import (
    Block,
    Code,
    Facts,
    Folded,
    Notice,
    Page,
    Player,
    Section,
    Table,
    percent,
    rounded,
    table_of,
)
from .program import Json, Program, ReportError, rows_by
from .replay import replay_section
from .serve import serve_section

# Tables of `show` that are drawn, or have a place of their own. The others are the summary.
NOT_IN_SUMMARY = {"map", "profile", "spin", "integrator_error", "provenance"}


# These lead the summary, in this order. The solvers' tables follow.
LEADING = ("overview", "failures", "unmet", "cases")


def _is_empty(value: object) -> bool:
    return value in (None, "", "-", {"median": None, "p95": None})


def _without_empty_columns(table: Json) -> Json:
    def is_filled(column: Json) -> bool:
        return not all(_is_empty(row[column["key"]]) for row in table["rows"])

    return table | {"columns": list(filter(is_filled, table["columns"]))}


def _headline(row: Json) -> Facts:
    values = {
        "Requests met": f"{percent(row['met_percent'])} %",
        "Median peak": rounded(row["peak_cm"]["median"], "cm"),
        "Median flight": rounded(row["flight_time_s"]["median"], "s", digits=2),
        "Median speed": rounded(row["speed_m_s"]["median"], "m/s", digits=2),
        "Valid": f"{percent(row['valid_percent'])} %",
    }
    if "reliable_percent" in row:
        values["Valid under scatter"] = f"{percent(row['reliable_percent'])} %"
    return Facts(values)


def _summary(tables: dict[str, Json]) -> list[Block]:
    names = dict.fromkeys([*LEADING, *tables])
    blocks: list[Block] = [
        table_of(_without_empty_columns(tables[name]))
        for name in names
        if name in tables and name not in NOT_IN_SUMMARY
    ]
    if "overview" in tables and len(rows := tables["overview"]["rows"]) == 1:
        blocks.insert(0, _headline(rows[0]))
    return blocks


def _provenance(rows: list[Json], results: dict[str, Json]) -> Section:
    files = {
        path: {r["key"]: r["value"] for r in own} for path, own in rows_by(rows, "file").items()
    }
    lines = [
        [key, *(facts.get(key, "–") for facts in files.values())] for key in rows_by(rows, "key")
    ]
    blocks: list[Block] = [Table("", ["File", *files], lines, set(range(len(files) + 1)))]
    for path, held in {held["path"]: held for held in results.values()}.items():
        scenario = json.loads(held["scenario"])
        if "list" in scenario.get("targets", {}):
            scenario["targets"] = f"{len(scenario['targets']['list'])} listed targets"
        text = json.dumps(scenario, indent=2, ensure_ascii=False)
        blocks.append(Folded(f"The scenario of {path}", [Code("Every key, as resolved", text)]))
    return Section("Provenance", blocks)


def _results_sections(
    program: Program, results: dict[str, Json], tables: dict[str, Json], serve: list[Section]
) -> list[Section]:
    methods = [(held["path"], method) for held in results.values() for method in held["methods"]]
    runs = [
        Run(path, method["name"], row["method"], method["table"])
        for (path, method), row in zip(methods, tables["serve"]["rows"], strict=True)
    ]
    table_of_run = {run.label: run.table for run in runs}
    warnings = dict.fromkeys(text for held in results.values() for text in held["warnings"])
    notices: list[Block] = [Notice(f"Warning: {text}", "bad") for text in warnings]
    summary = [Section("Summary", notices + _summary(tables))]
    several_cases = any(held["cases"] > 1 for held in results.values())
    sections = summary + serve if several_cases else serve + summary
    cells = tables["map"]["rows"] if "map" in tables else []
    if len({(cell["x_m"], cell["y_m"]) for cell in cells}) > 1:
        gallery = map_gallery(cells, table_of_run)
        sections.append(
            Section("Maps", [gallery], "The receiver's half, with the net at the bottom.")
        )
    if len(runs) > 1:
        sections.append(comparison_section(program, runs, tables))
    curves: list[Block] = [restitution_picture(table_of_run)]
    if "spin" in tables:
        curves.append(saturation_picture(tables["spin"]["rows"]))
        curves.append(Folded("The figures of the spin", [table_of(tables["spin"])]))
    return [*sections, Section("Physics", curves)]


def _heading(paths: list[str], results: dict[str, Json]) -> tuple[str, str]:
    names = dict.fromkeys(held["name"] for held in results.values() if held["name"])
    notes = [
        f"{path} ({cases:,} case{'s' * (cases != 1)})"
        if (cases := results.get(path, {}).get("cases"))
        else path
        for path in paths
    ]
    return " · ".join(names) or paths[0].rpartition("/")[2], ", ".join(notes)


def page_of(program: Program, paths: list[str], contents: Json) -> Page:
    """A path may end in :METHOD."""
    files = {
        path: held | {"path": path.removesuffix(f":{held['method']}") if held["method"] else path}
        for path, held in zip(paths, contents["files"], strict=True)
    }
    results = {path: held for path, held in files.items() if held["kind"] == "results"}
    sections: list[Section] = []
    provenance: list[Json] = []
    if results:
        tables = program.tables("show", list(results))
        scene = contents["scene"]
        serve = [serve_section(scene, files[paths[scene["file"]]]["path"])] if scene else []
        sections += _results_sections(program, results, tables, serve)
        provenance += tables["provenance"]["rows"]
    for path, held in files.items():
        if held["kind"] == "replay":
            sections.append(replay_section(path))
        elif held["kind"] == "fit":
            sections.append(fit_section(path, held["fit"]))
        elif held["kind"] == "design":
            animated = any(isinstance(block, Player) for block in Page("", "", sections).blocks())
            sections += design_sections(path, held, animate=not animated)
        elif held["kind"] == "integrator_study":
            tables = program.tables("show", [path])
            rows = tables["integrators"]["rows"], tables["integrator_error"]["rows"]
            sections.append(
                Section("Integrators", [*integrator_pictures(*rows), *_summary(tables)], path)
            )
            provenance += tables["provenance"]["rows"]
        elif held["kind"] != "results":
            raise ReportError(f"{path}: a file of kind {held['kind']!r} cannot be drawn")
    if provenance:
        sections.append(_provenance(provenance, results))
    return Page(*_heading(list(files), results), sections)
