"""A laboratory's own method: the analytes of its files, with the rules and arithmetic of a method that it is like."""

import re
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS
from labreview.engine.records import CurveChoice
from labreview.methods.definition import Analyte, Method, Range, Resolver, Total, name_key
from labreview.methods.library import BUILTIN_KEYS, MethodError, builtin, catalogue, validate_method
from labreview.methods.plan import convert
from labreview.peaks.retention import kind_of
from labreview.peaks.vendor_names import VendorNames
from labreview.readers.amounts import unit_factor
from labreview.readers.compounds import Compound
from labreview.readers.contents import Contents
from labreview.readers.file_compounds import listed_together, merged
from labreview.readers.gases import gas_named
from labreview.readers.summary import some

_ADDED = ("internal_standard", "surrogate")
_CALIBRATED = ("target", "surrogate", "component")
_CUT = ("...", "…")
_TAIL = re.compile(r"(\s+[(\[].*|-[PC])$")
_FIT_LIMITS = {"average": {"rsd": 20.0}, "lowest_standard": {"rikilt": 10.0}}  # for a model that the method lacks
_REGRESSION_LIMITS = {"r_squared": 0.99}


def likeliest(contents: Contents, methods: Iterable[Method]) -> Method:
    """The one that knows most of the files' compounds, then the one with their detectors, then the shortest."""
    compounds = merged(list(listed_together(contents)))
    signals = {kind_of(trace.detector) for each in contents.exported for trace in each.traces}
    signals |= {"MS" if compound.quant_ion else kind_of(compound.detector) for compound in compounds}

    def merit(method: Method) -> tuple[int, bool, int]:
        names = VendorNames(method)
        known = {names(compound.name) for compound in compounds} - {None}
        return len(known), signals.issuperset(method.detectors), -len(method.analytes)

    return max(methods, key=merit)


def method_from_files(contents: Contents, like: Method, key: str = "", title: str = "") -> tuple[Method, list[str]]:
    """The method, and notes on what its maker should look at. Raises MethodError."""
    maker = _Maker(contents, like)
    if not maker.compounds:
        raise MethodError("the files", ["They name no analyte. A report, a compound table or a run table does."])
    method = replace(
        maker.method(),
        key=key or f"{like.key}-own",
        title=title or f"{like.title}, with the laboratory's analytes",
        version=1,
    )
    if problems := validate_method(method):
        raise MethodError("the method from the files", _briefly(problems))
    return method, maker.notes


def _briefly(problems: list[str]) -> Iterator[str]:
    """With the wrong method to be like, every analyte has the same problem."""
    analytes: dict[str, list[str]] = {}
    for problem in problems:
        name, _, cause = problem.rpartition(": ")
        analytes.setdefault(cause, []).append(name)
    return (f"{some(names, 3)}: {cause}" if any(names) else cause for cause, names in analytes.items())


class _Maker:
    def __init__(self, contents: Contents, like: Method) -> None:
        self.contents, self.like = contents, like
        self.notes: list[str] = []
        lists = list(listed_together(contents))
        self.compounds = merged(lists)
        self._together = {frozenset(name_key(compound.name) for compound in each) for each in lists}
        known = (like, *map(builtin, BUILTIN_KEYS), replace(like, analytes=catalogue()))
        self._catalogue = [(method, VendorNames(method)) for method in known]
        self._resolvers = [(Resolver(method), Resolver(method, pairs=False)) for method, _ in self._catalogue]
        self._owners = {name_key(compound.name): compound.name for compound in self.compounds}  # of each spelling
        self._made: dict[str, Analyte] = {}  # by the files' name
        self._like_names: dict[str, str] = {}  # ours, for each analyte of `like`

    def method(self) -> Method:
        for compound in self.compounds:
            self._add(compound)
        analytes = [self._with_standard(each) for each in self.compounds if each.name in self._made]
        ranges = self._ranges()
        totals = [Total(name=t.name, members=members) for t in self.like.totals if (members := self._all(t.members))]
        derived = [*(name for each in ranges for name in (each.name, each.adjusted) if name), *(t.name for t in totals)]
        analytes += [
            self.like.analyte(name)
            for name in derived
            if name_key(name) not in self._owners or name not in self._like_names
        ]
        analytes = [
            a if a.role in (*_CALIBRATED, *_ADDED) or a.name in derived else replace(a, role="target") for a in analytes
        ]
        for curve in dict.fromkeys(each.curve for each in self.compounds if each.curve and not each.model):
            names = some(each.name for each in self.compounds if each.curve == curve)
            self.notes.append(f"labreview has no curve like “{curve}”, so the method's model is used for {names}.")
        if unknown := [analyte.name for analyte in analytes if not analyte.cas and analyte.role == "target"]:
            self.notes.append(f"No CAS number is known for {some(unknown, 12)}.")
        method = replace(self.like, analytes=tuple(analytes), ranges=tuple(ranges), totals=tuple(totals))
        return self._for_its_matrices(self._with_models(method))

    def _known(self, label: str) -> tuple[Analyte | None, bool]:
        """What the catalogue knows of it, and whether that is the very method's. Limits come from that alone."""
        for place, (method, names) in enumerate(self._catalogue):
            if (name := names(label)) and not place:
                return method.analyte(name), True
            if name and (found := method.analyte(name)).role in (*_CALIBRATED, *_ADDED):
                role = found.role if found.role in _ADDED else "target"
                bare = replace(found, role=role, detectors=(), internal_standard="", model="", weighting="")
                return replace(bare, limits={}, reporting_limits={}, gas_factor=None), False
        if gas := gas_named(label):
            return Analyte(name=gas.name, cas=gas.cas, molecular_weight=gas.molecular_weight), False
        return None, False

    def _add(self, compound: Compound) -> None:
        label = compound.name
        known, is_own = self._known(label)
        is_isomer = known is not None and self._is_isomer(label)
        if known and is_isomer and any(self._known(c.name)[0] == known for c in self.compounds if c is not compound):
            known, is_own = None, False  # this laboratory separates the pair
        twin = self._owners.get(name_key(known.name), label) if known else label
        if (
            twin != label
            and twin in self._made
            and not any({name_key(twin), name_key(label)} <= s for s in self._together)
        ):
            self._made[twin] = replace(self._made[twin], synonyms=(*self._made[twin].synonyms, label))
            return  # another file's spelling of the same compound
        if twin != label:
            known, is_own = None, False
        base = known or Analyte(name=label)
        gas = gas_named(label)
        # A formula, or a name that a report cut short, is no name to print.
        spelt_out = is_isomer or label.endswith(_CUT) or (gas and name_key(label) == name_key(gas.formula))
        name = base.name if known and (spelt_out or base.role not in (*_CALIBRATED, *_ADDED)) else label
        if label.endswith(_CUT) and (whole := self._plainer(label)) and not whole[0].endswith(_CUT):
            name = whole[0]  # only its bracket was cut
        others = (label, base.name, *base.synonyms, *self._plainer(label))
        synonyms = {name_key(s): s for s in reversed(others) if self._owners.setdefault(name_key(s), label) == label}
        synonyms.pop(name_key(name), None)
        self._like_names |= {base.name: name} if is_own else {}
        role = base.role if base.role not in ("target", *_ADDED) and is_own else compound.role or base.role
        detector = kind_of(compound.detector)
        detectors = base.detectors if is_own and role == base.role else ()
        if not detectors and detector in self.like.detectors[1:]:
            detectors = (detector,)
        self._made[label] = replace(
            self._with_ions(base, compound),
            name=name,
            cas=base.cas if base.cas and self._owners.setdefault(name_key(base.cas), label) == label else "",
            synonyms=tuple(reversed(synonyms.values())),
            role=role,
            detectors=detectors,
            limits=base.limits if role == base.role else {},
            model=compound.model or base.model if role in _CALIBRATED else "",
            weighting=self._weighting(compound, base) if role in _CALIBRATED else "",
            gas_only=not base.henry and any(analyte.henry for analyte in self.like.analytes),
            retention_time=compound.rt,
            retention_window=compound.rt_window,
            reporting_limits=base.reporting_limits | self._reporting_limit(compound) if role == "target" else {},
        )

    def _is_isomer(self, label: str) -> bool:
        """Whether it names one of a pair that a method reports together."""
        bare = _TAIL.sub("", label)
        return any(paired(bare) and not single(bare) for paired, single in self._resolvers)

    def _plainer(self, label: str) -> list[str]:
        """ "2-Butanone (MEK)" as a standards table would write it, where the bracket makes it no other compound."""
        bare = _TAIL.sub("", label)
        trial = replace(self.like, analytes=(Analyte(name=bare),))
        return [bare] if name_key(bare) and bare != label and VendorNames(trial)(label) else []

    def _with_ions(self, base: Analyte, compound: Compound) -> Analyte:
        if compound.total_ions or "MS" not in self.like.detectors:
            return replace(base, quant_ion=None, secondary_ions=(), molecular_ion=None)
        quant = compound.quant_ion or base.quant_ion
        usual = (base.quant_ion or 0, *base.secondary_ions)
        others = compound.qualifier_ions or usual
        secondary = tuple(ion for ion in dict.fromkeys(others) if ion and ion != quant)
        monitored = not compound.qualifier_ions or base.molecular_ion in (quant, *secondary)
        return replace(
            base, quant_ion=quant, secondary_ions=secondary, molecular_ion=base.molecular_ion if monitored else None
        )

    def _weighting(self, compound: Compound, base: Analyte) -> str:
        if not compound.model:
            return base.weighting
        return "none" if compound.model in RESPONSE_FACTOR_MODELS else compound.weighting or "none"

    def _reporting_limit(self, compound: Compound) -> dict[str, float]:
        """A data system's limit is as injected, which is the result itself only for the matrix that is injected."""
        unit = self.like.calibration_unit
        matrix, factor = "gas" if unit == "ppmv" else "water", unit_factor(compound.unit, unit)
        if not compound.reporting_limit or not factor or matrix not in self.like.units:
            return {}
        return {matrix: float(f"{convert(compound.reporting_limit * factor, unit, self.like.units[matrix]):.12g}")}

    def _with_standard(self, compound: Compound) -> Analyte:
        """The files' own. Where they assign none at all: the method's, or else the nearest in time."""
        analyte = self._made[compound.name]
        standards = {name_key(label): each for label, each in self._made.items() if each.role == "internal_standard"}
        if analyte.role not in _CALIBRATED or not standards:
            return replace(analyte, internal_standard="")
        if any(each.internal_standard for each in self.compounds):
            stated = standards.get(name_key(compound.internal_standard))
            return replace(analyte, internal_standard=stated.name if stated else "")
        usual = self._like_names.get(analyte.internal_standard)
        if usual not in {each.name for each in standards.values()}:
            usual = min(standards.values(), key=lambda s: abs((s.retention_time or 0) - (compound.rt or 0))).name
        note = "The files do not say which internal standard serves which analyte. Check the ones that were chosen."
        self.notes += [note] * (note not in self.notes)
        return replace(analyte, internal_standard=usual)

    def _all(self, names: Iterable[str]) -> tuple[str, ...]:
        """Our names for these analytes of `like`; none unless the files have them all."""
        ours = tuple(self._like_names.get(name, "") for name in names)
        return ours if all(ours) else ()

    def _ranges(self) -> list[Range]:
        kept = [each for each in self.like.ranges if self._all((each.start_marker, each.end_marker, *each.components))]
        if lost := [each.name for each in self.like.ranges if each not in kept]:
            self.notes.append(f"These ranges were left out, as the files lack a marker or component: {some(lost)}.")
        names = self._like_names | {each.name: each.name for each in kept}

        def present(listed: Iterable[str]) -> Iterator[str]:
            return (names[name] for name in listed if name in names)

        if lacking := [name for each in kept for name in each.subtract if name not in names]:
            self.notes.append(f"The files lack these, so they are not subtracted from the ranges: {some(lacking)}.")
        return [
            replace(
                each,
                components=self._all(each.components),
                optional_components=tuple(present(each.optional_components)),
                start_marker=names[each.start_marker],
                end_marker=names[each.end_marker],
                subtract=tuple(present(each.subtract)),
            )
            for each in kept
        ]

    def _with_models(self, method: Method) -> Method:
        """The laboratory's curves are allowed, whatever the source's are."""
        curves: list[Analyte | CurveChoice] = [
            *method.analytes,
            *(curve for reading in self.contents.readings for curve in reading.curves),
        ]
        models = [m for m in dict.fromkeys(c.model for c in curves) if m and m not in method.allowed_models]
        used = (c.weighting for c in curves if (c.model or method.model) not in RESPONSE_FACTOR_MODELS)
        weightings = [w for w in dict.fromkeys(used) if w and w not in method.allowed_weightings]
        if models or weightings:
            added = some([*models, *(f"the weighting {each}" for each in weightings)])
            self.notes.append(f"Allowed because the files use them, though {self.like.key} does not: {added}.")
        rules = dict(method.rules)
        for model in models if "calibration_fit" in rules else ():
            fit, default = rules["calibration_fit"], _FIT_LIMITS.get(model, _REGRESSION_LIMITS)
            if not {*default, *(("r", "rse") if default is _REGRESSION_LIMITS else ())} & fit.limits.keys():
                rules["calibration_fit"] = replace(fit, limits=fit.limits | default)
                ((limit, value),) = default.items()
                self.notes.append(f"The model {model} is judged by labreview's own limit: {limit} {value:g}.")
        return replace(
            method,
            allowed_models=(*method.allowed_models, *models),
            allowed_weightings=(*method.allowed_weightings, *weightings),
            rules=rules,
        )

    def _for_its_matrices(self, method: Method) -> Method:
        lacking = [analyte.name for analyte in method.analytes if analyte.role == "target" and not analyte.henry]
        if lacking and any(analyte.henry for analyte in self.like.analytes):
            self.notes.append(f"For results in water, give Henry's constants for {some(lacking)}.")
        return method
