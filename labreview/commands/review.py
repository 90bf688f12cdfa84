"""`labreview review`: one SDG's tables reviewed by one method, with no database."""

import argparse
import csv
import io
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from textwrap import fill

import msgspec

from labreview.chemistry.rounding import plain
from labreview.commands.arguments import add_files, add_reading, conventions_of, load_files, method_named, read_file
from labreview.commands.console import aligned, print_bytes, print_lines
from labreview.documents.phrases import unit_name
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.matching import Match, matching_curves
from labreview.engine.outputs import Check, Rerun, Result, Review
from labreview.engine.phrases import counted, listing
from labreview.engine.review import review
from labreview.methods.catalogue import rule_title
from labreview.methods.definition import Method
from labreview.methods.library import BUILTIN_KEYS, MethodError, load_plan
from labreview.methods.plan import Plan
from labreview.readers.guessing import type_named
from labreview.readers.intake import Choices, Tables, read_files
from labreview.readers.source import UnreadableError
from labreview.readers.summary import some

_SHORT_LIST = 15  # with more analytes than this, plain non-detects are counted instead of listed


def main(argv: list[str]) -> int:
    """Exits 0 when the data were reviewed, whatever failed; 2 when they could not be read; 1 if `--out` failed."""
    options = _parser().parse_args(argv)
    try:
        method = method_named(options.method)
        plan = load_plan(read_file(options.plan), method, str(options.plan)) if options.plan else Plan()
        files, damaged = load_files(options.files)
        tables = read_files(
            files,
            method=method,
            conventions=conventions_of(options),
            name=str(options.files[0]) if len(options.files) == 1 else "the files",
            damaged=damaged,
            choices=_choices(options, method),
        )
    except (MethodError, UnreadableError) as error:
        print(error, file=sys.stderr)
        return 2
    inputs = ReviewInput(
        method=method,
        samples=tables.samples,
        standards=tables.standards,
        injections=tables.injections,
        plan=plan,
        zone=options.zone,
        edition=options.edition,
        curves=tables.curves,
        runs=() if tables.samples else ("",),
    )
    found, notes = review(inputs), [str(note) for note in tables.notes]
    if options.find_curves:
        _print_curves(matching_curves(inputs, found))
    elif options.json:
        print_bytes(msgspec.json.encode(msgspec.structs.asdict(found) | {"notes": notes}) + b"\n")
    else:
        print_lines(_report(method, found, notes, options.all))
    return _write(options.out, options.files[0], tables, inputs, found) if options.out else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="labreview review", description="Review one SDG from its files.")
    add = parser.add_argument
    add_files(parser, "an instrument's files or a table of areas, with any other tables: files, folders or zips")
    add("--method", required=True, help=f"{', '.join(BUILTIN_KEYS)}, or a method file")
    add("--plan", type=Path, metavar="FILE", help="a project's quality plan, as JSON")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument(
        "--find-curves", action="store_true", help="print the curves that give the data system's amounts"
    )
    add("--all", action="store_true", help="list every non-detect and calibration, however many")
    add("--out", type=Path, metavar="DIR", help="write the draft deliverables here")
    editions = range(1, NEWEST + 1)
    add("--edition", type=int, choices=editions, default=NEWEST, help="of the engine's behaviour (default: the newest)")
    for flag, form, kind, purpose in (
        ("--set", "COLUMN=VALUE", _pair, "fill a column of the samples or the sequence where no file does"),
        ("--type", "WORD=TYPE", _type_pair, "say what a word in the files' type column means"),
        ("--detector", "SIGNAL=DETECTOR", _pair, "say which detector a signal is; SIGNAL= sets it aside"),
    ):
        add(flag, type=kind, action="append", default=[], metavar=form, help=f"{purpose}; may be repeated")
    add_reading(parser)
    return parser


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"{text} is not of the form NAME=VALUE")
    return name.strip(), value.strip()


def _type_pair(text: str) -> tuple[str, str]:
    word, meant = _pair(text)
    if not (kind := type_named(meant)):
        raise argparse.ArgumentTypeError(f"{meant} is not a type of injection, such as sample, ccv or method_blank")
    return word, kind


def _choices(options: argparse.Namespace, method: Method) -> Choices:
    detectors = {signal: detector.upper() or None for signal, detector in options.detector}
    if unknown := [detector for detector in detectors.values() if detector and detector not in method.detectors]:
        raise MethodError("--detector", [f"The method has no {unknown[0]}; it has {listing(method.detectors)}."])
    return Choices(values=dict(options.set), types=dict(options.type), detectors=detectors)


def _print_curves(matches: list[Match]) -> None:
    """As a curves table, which has one calibration's choices: the latest's."""
    latest = {(match.analyte, match.detector): match for match in matches}.values()
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["analyte", "detector", "model", "weighting", "lowest", "highest"])
    for c in (match.choice for match in latest if match.choice):
        bounds = ("" if bound is None else repr(bound).removesuffix(".0") for bound in (c.lowest, c.highest))
        table.writerow([c.analyte, c.detector, c.model, c.weighting, *bounds])
    print_bytes(text.getvalue().encode())
    said = [] if matches else ["No injection after a calibration has both an area and the data system's amount."]
    if none := [match.analyte for match in latest if not match.choice]:
        said.append(f"No curve gives the amounts of {some(none, 20)}. They may rest on another calibration.")
    if unsure := [match.analyte for match in latest if match.rivals and not match.in_use]:
        said.append(f"Other curves give the same amounts for {some(unsure, 20)}. More injections would decide.")
    print(*said, sep="\n", end="\n" * bool(said), file=sys.stderr)


def _write(out: Path, folder: Path, tables: Tables, inputs: ReviewInput, found: Review) -> int:
    from labreview.documents.dossier import Part
    from labreview.documents.drafts import write_drafts  # slow to import

    name = folder.resolve().name if folder.is_dir() else folder.stem
    originals = {file.path: file.content for file in tables.files}
    try:
        written = write_drafts(
            out,
            parts=[Part(inputs=inputs, review=found)],
            name=name,
            traces=tables.traces,
            scans=tables.scans,
            originals=originals,
        )
    except OSError as error:
        print(f"{out}: the deliverables cannot be written: {error.strerror}.", file=sys.stderr)
        return 1
    print(*(f"Wrote {path}" for path in written), sep="\n", file=sys.stderr)
    return 0


def _report(method: Method, found: Review, notes: Sequence[str], in_full: bool) -> Iterator[str]:
    counts = Counter(check.status for check in found.checks)
    yield f"{method.title} ({method.key}, version {method.version})"
    tally = f"{counts['fail']} failed, {counts['warn']} warned, {counts['pass']} passed"
    yield f"{counted(len(found.results), 'result').capitalize()}. Checks: {tally}."
    if notes:
        yield from ("", "NOTES ON READING", *(_item(note) for note in notes))
    yield from _checks(method, found, "fail", "FAILED CHECKS")
    yield from _checks(method, found, "warn", "WARNINGS")
    in_full = in_full or len({result.analyte for result in found.results}) <= _SHORT_LIST
    if in_full and found.calibrations:
        yield from ("", "CALIBRATIONS", *aligned(list(_calibrations(found)), indent="  "))
    if found.reruns:
        yield from ("", "TO RUN AGAIN", *(_item(_rerun(rerun)) for rerun in found.reruns))
    yield from ("", "RESULTS")
    shown = [r for r in found.results if in_full or r.qualifier != "U" or r.exceedance]
    headings = "Sample", "Analyte", "Result", "Unit", "Flags", "Qualifier", "Injection", ""
    yield from aligned([headings, *map(_row, shown)], right={2}, indent="  ")
    if hidden := len(found.results) - len(shown):
        yield f"  The other {hidden} results are non-detects with no finding against them; --all lists them."


def _rerun(rerun: Rerun) -> str:
    dilution = f", diluted {rerun.dilution:g} times" if rerun.dilution not in (None, 1) else ""
    deadline = f", by {rerun.hold_until:%Y-%m-%d %H:%M %Z}" if rerun.hold_until else ""
    return f"{rerun.sample}{dilution}{deadline}: {'; '.join(reason.rstrip('.') for reason in rerun.reasons)}."


def _item(text: str, indent: str = "  ") -> str:
    return fill(text, 110, initial_indent=f"{indent}- ", subsequent_indent=f"{indent}  ", break_on_hyphens=False)


def _checks(method: Method, found: Review, status: str, heading: str) -> Iterator[str]:
    touched, by_rule = defaultdict(list), defaultdict(list)
    for result in found.results:
        for finding in (finding for finding in result.findings if finding.code):
            touched[finding.check].append(result.sample)
    for check in (check for check in found.checks if check.status == status):
        by_rule[check.rule].append(check)
    yield from ("", heading) if by_rule else ()
    for rule, checks in by_rule.items():
        yield f"  {rule_title(rule, method)}" + (f" (section {checks[0].section})" if checks[0].section else "")
        for check, *alike in _alike(checks):
            samples = touched[check.id]
            reach = f" It qualifies {counted(len(samples), 'result')}, in {listing(samples)}." if samples else ""
            also = f" The same goes for {listing(other.analyte or '' for other in alike)}." if alike else ""
            yield _item(check.message + reach + also, "    ")


def _alike(checks: Sequence[Check]) -> Iterable[list[Check]]:
    """One omission gives a warning for every analyte; a person reads it once."""
    groups = defaultdict(list)
    for check in checks:
        lacking = check.status == "warn" and check.value is None
        groups[check.message.replace(check.analyte, "") if lacking and check.analyte else check.id].append(check)
    return groups.values()


def _calibrations(found: Review) -> Iterator[tuple[str, ...]]:
    yield "Calibration", "Analyte", "Detector", "Model", "Levels", "Slope", "Intercept", "r²", "RSD %"
    for c in found.calibrations:
        figures = ((c.slope, 5), (c.intercept, 5), (c.r_squared, 5), (c.rsd_pct, 3))
        cells = ("-" if value is None else plain(value, digits) for value, digits in figures)
        yield c.calibration, c.analyte, c.detector, c.model, str(len(c.levels)), *cells


def _row(r: Result) -> tuple[str, ...]:
    remarks = [f"± {plain(r.uncertainty, 2)}"] if r.uncertainty else []
    if r.exceedance and r.action_level:
        remarks.append(
            f"{'above' if r.exceedance == 'above' else 'limit above'} the action level of {plain(r.action_level)}"
        )
    unit = unit_name(r.unit)
    return r.sample, r.analyte, r.reported, unit, "".join(r.flags), r.qualifier, r.injection or "", ", ".join(remarks)
