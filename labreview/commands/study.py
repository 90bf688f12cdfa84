"""`labreview study KIND FILE`: a validation or detection limit study of one table, with no database."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from labreview.commands.arguments import add_conventions
from labreview.commands.console import aligned, print_lines
from labreview.engine.studies import options as choices
from labreview.engine.studies.inputs import StudyInput
from labreview.engine.studies.kinds import KINDS, Kind, StudyError, compute
from labreview.engine.studies.outcome import Outcome, Table, shown
from labreview.engine.studies.summary import flat, headline
from labreview.methods.library import BUILTIN_KEYS, builtin
from labreview.readers.source import Conventions, SourceFile, UnreadableError
from labreview.readers.study_table import read_study_table


def main(argv: list[str]) -> int:
    """0 when the study was computed, whatever its verdicts; 2 when the file or an option cannot be used."""
    arguments = _parser().parse_args(argv)
    try:
        study = _read(KINDS[arguments.kind], arguments)
        outcome = compute(study)
        if arguments.pdf:
            from labreview.documents.study_report import ReportedStudy, study_report

            reported = ReportedStudy(title=KINDS[study.kind].title, inputs=study, outcome=outcome)
            arguments.pdf.write_bytes(study_report(reported))
    except (UnreadableError, StudyError) as error:
        print(error, file=sys.stderr)
        for setting in ("decimal mark", "date order"):
            if f"laboratory's {setting}" in str(error):
                print(f"Here, set the {setting} with --{setting.replace(' ', '-')}.", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"{error.filename}: {error.strerror}", file=sys.stderr)
        return 2
    if arguments.json:
        print(json.dumps([flat(section) for section in outcome.sections], indent=2, allow_nan=False))
    else:
        print_lines(_lines(outcome, working=arguments.working))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="labreview study", description="Compute a study from a CSV or Excel table.")
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="KIND")
    for kind in KINDS.values():
        columns = f"Columns: {', '.join(kind.required)}. Optional: {', '.join(kind.columns[len(kind.required) :])}."
        own = kinds.add_parser(kind.key, help=kind.title, description=kind.purpose, epilog=columns)
        own.add_argument("file", type=Path, metavar="FILE")
        for name in kind.options:
            option, flag = choices.OPTIONS[name], f"--{name.replace('_', '-')}"
            text = f"{option.label}. {option.help}".replace("%", "%%")
            if option.type == "flag":
                own.add_argument(flag, action="store_true", help=text)
            else:
                metavar = "AREA[,AREA...]" if option.type == "numbers" else None
                own.add_argument(flag, choices=option.choices or None, metavar=metavar, help=text)
        own.add_argument("--method", choices=BUILTIN_KEYS, help="Take names, units and criteria from this method.")
        own.add_argument("--matrix", choices=("water", "soil"), default="water", help="With --method, for the unit.")
        add_conventions(own)
        own.add_argument("--json", action="store_true", help="Print one object per analyte.")
        own.add_argument("--working", action="store_true", help="Print every figure's working and table too.")
        own.add_argument("--pdf", type=Path, metavar="PATH", help="Also write the report, with its plots.")
    return parser


def _read(kind: Kind, arguments: argparse.Namespace) -> StudyInput:
    method = builtin(arguments.method) if arguments.method else None
    chosen = {name: getattr(arguments, name) for name in kind.options}
    options = choices.choose(kind, choices.defaults(kind, method, arguments.matrix), chosen)
    file = SourceFile(arguments.file.name, arguments.file.read_bytes())

    def read(date_order: Literal["mdy", "dmy"] | None) -> tuple[StudyInput, list[str]]:
        conventions = Conventions(date_order=date_order, decimal_mark=arguments.decimal_mark)
        rows, notes = read_study_table(file, kind, conventions, method=method, unit=options.unit)
        return StudyInput(kind=kind.key, rows=rows, options=options), list(map(str, notes))

    try:
        study, notes = read(arguments.date_order)
    except UnreadableError:
        if arguments.date_order or "date" not in kind.columns:
            raise
        # Dates that read both ways need not be settled where nothing turns on them.
        study, notes = read("mdy")
        if _findings(study) != _findings(read("dmy")[0]):
            raise
        notes.append("The dates were read month first. Day first gives the same figures and verdicts.")
    for note in notes:
        print(note, file=sys.stderr)
    return study


def _findings(study: StudyInput) -> list[object]:
    return [
        ([figure.value for figure in section.figures], [verdict.status for verdict in section.verdicts])
        for section in compute(study).sections
    ]


def _lines(outcome: Outcome, *, working: bool) -> Iterator[str]:
    yield from _table(headline(outcome))
    keys = KINDS[outcome.kind].headline
    for section in outcome.sections:
        yield from ("", section.title)
        for verdict in section.verdicts:
            yield f"  {verdict.status:<5} {verdict.label}: {verdict.message} [{verdict.criterion}]"
        if outliers := section.details.get("outliers"):
            yield f"  Removed by Grubbs' test: {', '.join(map(shown, outliers))}"
        for figure in section.figures:
            asked = figure.key.startswith("unknown")
            if figure.value is None and (working or asked or figure.key in keys):
                yield f"  {figure.label}: none. {figure.reason}"
            elif asked:
                yield f"  {figure.label}: {shown(figure.value)} {figure.unit}".rstrip()
        if working:
            for step in section.steps:
                parts = step.formula, step.numbers, f"{shown(step.value, 6)} {step.unit}".strip()
                yield f"  {step.label}: {' = '.join(filter(None, parts))}"
            for table in section.tables:
                yield from ("", *(f"  {line}" for line in _table(table)))


def _table(table: Table) -> Iterator[str]:
    texts = [table.headings, *([shown(cell) for cell in row] for row in table.rows)]
    yield table.title
    yield from aligned(texts, right={place for place, words in enumerate(table.text_columns()) if not words})
