"""The calibration sheets: each level from its peak, each curve from its levels, and a response read back."""

from labreview.chemistry.curves import POWERS, RESPONSE_FACTOR_MODELS, WEIGHTINGS, least_squares
from labreview.documents.workbook.formulas import Term, call, term, total
from labreview.documents.workbook.raw import NewTable, Raw
from labreview.documents.workbook.sheet import Row, Table
from labreview.engine.derivations import UsedCurve, UsedLevel

_TERMS = ("intercept", "slope", "quadratic", "cubic")
_NEWTON_STEPS = 12


class Curves:
    def __init__(self, raw: Raw, new_table: NewTable, *, unit: str, internal: bool) -> None:
        self._raw, self._new_table = raw, new_table
        self._curves = new_table(
            "Curves",
            "y = intercept + slope x + quadratic x² + cubic x³. r² is about the weighted mean, for every model.",
            {"calibration": ("Calibration", 18), "analyte": ("Analyte", 30), "model": ("Model", 14)}
            | {"weighting": ("Weighting", 10)}
            | {name: (name.capitalize(), 13) for name in _TERMS}
            | {"r_squared": ("r²", 11), "rsd": ("RSD of response factors, %", 11)}
            | {"lowest": ("Lowest x", 10), "highest": ("Highest x", 10), "floor": (f"Limit as injected, {unit}", 12)},
        )
        self._levels = new_table(
            "Levels",
            "A dropped level has 0 under In use, and one that does not read back sets no limit. "
            "The last five columns are what LINEST fits, each times √weight.",
            {"injection": ("Injection", 18), "analyte": ("Analyte", 30), "used": ("In use", 6)}
            | {"true": (f"Concentration, {unit}", 14), "area": ("Area", 13)}
            | ({"is_true": ("Internal standard's concentration", 14), "is_area": ("Its area", 13)} if internal else {})
            | {
                "x": ("x", 11),
                "y": ("y", 13),
                "factor": ("Response factor", 12),
                "floor": ("Limit, were it lowest", 10),
            }
            | {"kept": ("Factor, if in use", 12), "kept_x": ("x, if in use", 10), "weight": ("Weight", 10)}
            | {"fitted": ("Fitted y", 13), "wy": ("y", 12), "w0": ("1", 10), "w1": ("x", 10)}
            | {"w2": ("x²", 10), "w3": ("x³", 10)},
        )
        self._roots: Table | None = None
        self._rows: dict[int, Row] = {}

    def curve(self, fit: UsedCurve) -> Row:
        if id(fit) not in self._rows:
            self._rows[id(fit)] = self._write(fit)
        return self._rows[id(fit)]

    def _write(self, fit: UsedCurve) -> Row:
        levels = [self._level(fit, level) for level in fit.levels]

        def column(key: str) -> Term:
            return self._levels.span(levels, key)

        row = self._curves.add(
            calibration=fit.calibration,
            analyte=fit.label,
            model=fit.model,
            weighting=fit.weighting,
        )
        lowest = row.put("lowest", call("MIN", column("kept_x")))
        row.put("highest", call("MAX", column("kept_x")))
        row.put("floor", call("MIN", column("floor")))
        fitted: dict[int, Term]
        if fit.model == "average":
            fitted = {1: call("AVERAGE", column("kept"))}
        elif fit.model == "lowest_standard":
            chosen = column("x").apply("=", lowest) * column("used")
            fitted = {1: call("SUMPRODUCT", chosen, column("factor")) / call("SUMPRODUCT", chosen)}
        else:
            fitted = self._regression(levels, POWERS[fit.model])
        for power, name in enumerate(_TERMS):
            row.put(name, fitted.get(power, term(0)))
        for level in levels:
            level.put("fitted", _response(row, level["x"], max(fitted)))
        if sum(level.in_use and not level.is_zero for level in fit.levels) > 1:
            y, weight = column("y"), column("weight")
            mean = call("SUMPRODUCT", weight, y) / call("SUM", weight)
            unexplained = call("SUMPRODUCT", weight, (y - column("fitted")) ** 2)
            row.put("r_squared", 1 - unexplained / call("SUMPRODUCT", weight, (y - mean) ** 2))
            row.put("rsd", 100 * call("STDEV", column("kept")) / call("AVERAGE", column("kept")))
        return row

    def _level(self, fit: UsedCurve, level: UsedLevel) -> Row:
        raw, injection = self._raw, level.injection
        row = self._levels.add(injection=injection, analyte=fit.label, used=int(level.in_use))
        diluted, used = raw.injection(injection)["diluted"], row["used"].apply("=", 1)
        amounts = [raw.amount(injection, portion) for portion in level.portions]
        x = floor = row.put("true", total(amounts) / diluted)
        y = row.put("area", raw.area(injection, *level.portions))
        if standard := level.internal_standard:
            x = x / row.put("is_true", raw.amount(injection, standard))
            y = y / row.put("is_area", raw.area(injection, standard))
        if fit.of_a_range:
            floor = raw.constant("range_limit_factor") * call("MIN", *amounts) / diluted
        x, y = row.put("x", x), row.put("y", y)
        if not level.is_zero:  # which is a point of the curve, and no level
            row.put("kept", call("IF", used, row.put("factor", y / x), ""))
            row.put("kept_x", call("IF", used, x, ""))
        if level.sets_limit:
            row.put("floor", call("IF", used, floor, ""))
        weight = row.put("weight", (row["used"], row["used"] / x, row["used"] / x**2)[WEIGHTINGS.index(fit.weighting)])
        if fit.model not in RESPONSE_FACTOR_MODELS:
            root = call("SQRT", weight)
            row.put("wy", root * y)
            for power in POWERS[fit.model]:
                row.put(f"w{power}", root if power == 0 else root * (x if power == 1 else x**power))
        return row

    def _regression(self, levels: list[Row], powers: tuple[int, ...]) -> dict[int, Term]:
        """LINEST has no weights, so it is given weighted columns and no constant. It answers last column first."""
        span = self._levels.span
        fitted = f"LINEST({span(levels, 'wy').text},{span(levels, f'w{powers[0]}', f'w{powers[-1]}').text},FALSE)"
        values = least_squares(span(levels, "x").value, span(levels, "y").value, powers, span(levels, "weight").value)
        return {power: Term(f"INDEX({fitted},1,{len(powers) - at})", values[at]) for at, power in enumerate(powers)}

    def read_back(self, fit: UsedCurve, y: Term, label: str) -> Term:
        """The x that gives this response, on the rising branch. Under the foot of a curve that bends, 0."""
        row = self.curve(fit)
        net, slope, quadratic = y - row["intercept"], row["slope"], row["quadratic"]
        if fit.model == "cubic":
            return self._cubic_root(row, y, label)
        if fit.model != "quadratic":
            return (net if fit.model == "linear" else y) / slope
        discriminant = slope**2 + 4 * quadratic * net
        root = 2 * net / (slope + call("SQRT", discriminant))
        return call("IF", discriminant >= 0, root, call("IF", quadratic > 0, 0, call("NA")))

    def _cubic_root(self, curve: Row, response: Term, label: str) -> Term:
        if self._roots is None:
            steps = {f"step{step}": (f"Step {step}", 11) for step in range(1, _NEWTON_STEPS + 1)}
            self._roots = self._new_table(
                "Cubic roots",
                "Newton's method, starting from the straight line between the curve's ends.",
                {"label": ("Result", 36), "y": ("y", 12), "start": ("Start", 11), **steps},
            )
        row = self._roots.add(label=label)
        y, low, high = row.put("y", response), curve["lowest"], curve["highest"]
        foot, top = _response(curve, low, 3), _response(curve, high, 3)
        x = row.put("start", call("MAX", low, call("MIN", high, low + (high - low) * (y - foot) / (top - foot))))
        for step in range(1, _NEWTON_STEPS + 1):
            gradient = curve["slope"] + 2 * curve["quadratic"] * x + 3 * curve["cubic"] * x**2
            x = row.put(f"step{step}", x - (_response(curve, x, 3) - y) / gradient)
        settled = call("ABS", _response(curve, x, 3) - y) <= y * 1e-10
        return call("IF", y < foot, call("IF", call("AND", settled, x < low), x, 0), call("IF", settled, x, call("NA")))


def _response(curve: Row, x: Term, degree: int) -> Term:
    y = curve["intercept"] + curve["slope"] * x
    for power in range(2, degree + 1):
        y = y + curve[_TERMS[power]] * x**power
    return y
