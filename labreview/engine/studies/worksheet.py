"""Collects one section's figures, working and verdicts, so that every missing figure has its reason."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from labreview.chemistry.replicates import NotApplicableError
from labreview.engine.outputs import Status, Step
from labreview.engine.studies.inputs import Options
from labreview.engine.studies.outcome import Cell, Figure, Guide, Plot, Section, Series, Table, Verdict, shown, worst
from labreview.engine.studies.rows import settled

UNIT = "{unit}"  # stands for the study's own unit
Labels = Mapping[str, tuple[str, str]]  # a figure's key: its label and unit


class Worksheet:
    def __init__(self, labels: Labels, options: Options, section: Section) -> None:
        self.section = section
        self.unit = options.unit
        self._figures = {
            key: Figure(key=key, label=label, value=None, unit=unit.replace(UNIT, options.unit))
            for key, (label, unit) in labels.items()
        }

    def put(self, key: str, value: float, formula: str = "", numbers: str = "", *operands: Cell) -> float:
        """Records a figure. With a formula it is also a step of the working; `operands` fill the {} of `numbers`."""
        figure = self._figures[key]
        figure.value, figure.reason = value, ""
        if formula:
            self.step(figure.label, value, figure.unit, formula, numbers, *operands)
        return value

    def step(self, label: str, value: float, unit: str, formula: str, numbers: str = "", *operands: Cell) -> None:
        filled = numbers.format(*(shown(operand, 6) for operand in operands))
        self.section.steps.append(Step(label=label, formula=formula, numbers=filled, value=value, unit=unit))

    def get(self, key: str) -> float | None:
        return self._figures[key].value

    def need(self, key: str) -> float:
        """A figure that another rests on; without it, that one is missing for the same reason."""
        figure = self._figures[key]
        if figure.value is None:
            raise NotApplicableError(figure.reason)
        return figure.value

    def omit(self, reason: str, *keys: str) -> None:
        """Gives the reason to those figures, or to all, that have neither a value nor a reason yet."""
        for figure in (self._figures[key] for key in keys or self._figures):
            if figure.value is None and not figure.reason:
                figure.reason = reason

    @contextmanager
    def trying(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except NotApplicableError as error:
            self.omit(str(error), *keys)

    def verdict(self, key: str, label: str, status: Status, criterion: str, message: str, voids: bool = False) -> None:
        self.section.verdicts.append(
            Verdict(key=key, label=label, status=status, criterion=criterion, message=message, voids=voids)
        )

    def require(self, key: str, label: str, met: bool, criterion: str, message: str, *, voids: bool = True) -> None:
        self.verdict(key, label, "pass" if met else "fail", criterion, message, voids and not met)

    def judge(
        self,
        key: str,
        criterion: str,
        passes: Callable[[float], bool],
        *,
        label: str = "",
        missing: Status = "fail",
        voids: bool = True,
    ) -> None:
        """A figure against its criterion. One that is missing never passes."""
        figure = self._figures[key]
        label = label or figure.label
        if figure.value is None:
            self.verdict(key, label, missing, criterion, figure.reason, voids and missing == "fail")
        else:
            message = f"{shown(figure.value)} {figure.unit}".strip().replace(" %", "%")
            self.require(key, label, passes(settled(figure.value)), criterion, message, voids=voids)

    def table(self, title: str, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        """Columns with nothing in them are left out."""
        cells = [list(row) for row in rows]
        used = [i for i in range(len(headings)) if any(row[i] not in (None, "") for row in cells)]
        if cells:
            self.section.tables.append(
                Table(title=title, headings=[headings[i] for i in used], rows=[[r[i] for i in used] for r in cells])
            )

    def plot(self, title: str, x_label: str, y_label: str, series: list[Series], *guides: Guide) -> None:
        if drawn := [one for one in series if one.y]:
            self.section.plots.append(
                Plot(title=title, x_label=x_label, y_label=y_label, series=drawn, guides=list(guides))
            )

    def in_unit(self, label: str) -> str:
        return f"{label}, {self.unit}" if self.unit else label

    def close(self) -> Section:
        self.omit("It does not apply to these data.")
        self.section.figures = list(self._figures.values())
        self.section.status = worst(verdict.status for verdict in self.section.verdicts)
        return self.section


def in_order(name: str, values: Sequence[float | None], flagged: Iterable[int] = (), flag: str = "") -> list[Series]:
    """Values against their place in the list, with some set apart."""
    apart = set(flagged)
    points = [(place + 1.0, value, place in apart) for place, value in enumerate(values) if value is not None]
    return [
        Series(
            name=flag if marked else name,
            x=[x for x, _, mark in points if mark == marked],
            y=[y for _, y, mark in points if mark == marked],
            style="flagged" if marked else "points",
        )
        for marked in (False, True)
    ]


def bars(name: str, values: Mapping[str, float]) -> list[Series]:
    places = [float(place) for place in range(len(values))]
    return [Series(name=name, x=places, y=list(values.values()), style="bars", labels=list(values))]
