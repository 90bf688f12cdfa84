"""What the API takes and gives for uploads."""

from typing import Any

import msgspec
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s

from labreview.readers import limits
from labreview.readers.tables.mapping import ColumnMapping
from labreview.runs.uploads.draft import COLUMNS

_LARGEST_ID = 2**53
_KEEP_UNLOGGED = "Save samples that are not logged yet. Each joins its SDG when it is logged."


def _text(length: int, **options: Any) -> s.CharField:
    return s.CharField(max_length=length, required=False, allow_blank=True, **options)


def _id(**options: Any) -> s.IntegerField:
    return s.IntegerField(min_value=1, max_value=_LARGEST_ID, required=False, allow_null=True, **options)


def _texts(**options: Any) -> s.ListField:
    return s.ListField(child=s.CharField(max_length=400), max_length=limits.FILES, **options)


@extend_schema_field(OpenApiTypes.BINARY)
class _File(s.FileField):
    pass


class _Names(s.DictField):
    """An object with short, printable keys. In a multipart request it comes as JSON text."""

    def get_value(self, dictionary: Any) -> Any:
        return dictionary.get(self.field_name, s.empty)

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        try:
            data = msgspec.json.decode(data) if isinstance(data, str) else data
        except (ValueError, RecursionError):
            raise s.ValidationError("Give a JSON object.") from None
        if isinstance(data, dict) and (len(data) > 2000 or any(len(k) > 400 or not k.isprintable() for k in data)):
            raise s.ValidationError("There are too many names, or one is too long or not printable.")
        return super().to_internal_value(data)


class _Cells(_Names):
    child = s.CharField(max_length=2000, allow_blank=True)

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        cells = super().to_internal_value(data)
        if unknown := set(cells) - set(COLUMNS):
            raise s.ValidationError(f"No column is named {min(unknown)}. The columns are: {', '.join(COLUMNS)}.")
        return cells


class UploadFilesSerializer(s.Serializer[Any]):
    files = s.ListField(child=_File(allow_empty_file=True), required=False, max_length=limits.FILES)
    paths = _texts(required=False, help_text="Each file's path in its folder, in the order of the files.")


class UploadFilesChangeSerializer(UploadFilesSerializer):
    remove = _texts(required=False, help_text="Paths of files that were sent before.")


class NewUploadSerializer(UploadFilesSerializer):
    method = _text(60, help_text="A method's key. Without it, the method that knows most of the analytes.")
    sdg = _id(help_text="The SDG in which a samples table is logged.")
    replaces = _id(help_text="The run that this corrects.")
    keep_unlogged = s.BooleanField(required=False, help_text=_KEEP_UNLOGGED)


class StartedUploadSerializer(NewUploadSerializer):
    background = s.BooleanField(required=False, help_text="Answer at once, and read on a worker: see `reading`.")


class UploadDetailsSerializer(s.Serializer[Any]):
    title = _text(200)
    reason = _text(2000, help_text="Needed for a correction.")
    project = _id(help_text="With sdg_name: log a samples table in a new SDG of this project.")
    sdg_name = _text(40)
    matrix = _text(10, help_text="Of samples that are not logged. Without it, that of the instrument's last run.")
    names = _Names(
        child=s.CharField(max_length=200, allow_null=True),
        required=False,
        help_text="The analyte that each unknown name means; null sets the name aside.",
    )
    retention_times = _Names(child=s.CharField(max_length=20, allow_blank=True), required=False)
    typed_peaks = _text(2_000_000, trim_whitespace=False, help_text="A peaks table as text, with its header.")
    fill = _Cells(required=False, help_text="Values for the bench sheet's empty and guessed cells, by column.")
    confirm_guesses = s.BooleanField(required=False)
    answers = _Names(
        child=s.CharField(max_length=200, allow_blank=True),
        required=False,
        help_text="To `questions`, by key: one of its choices, or `yes` to acknowledge it. Empty takes an answer back.",
    )
    acknowledge = s.BooleanField(required=False, help_text="Acknowledge every question that has no choices.")


class NewRunSerializer(NewUploadSerializer, UploadDetailsSerializer):
    method = _text(60, help_text="A method's key. Needed, except in a correction.")
    skip_unreadable = s.BooleanField(required=False, help_text="Save the rest though an instrument's file is damaged.")


class WatchedFilesSerializer(UploadFilesSerializer):
    method = s.CharField(max_length=60, help_text="A method's key.")
    instrument = s.CharField(max_length=100)
    sequence = s.CharField(max_length=1000, help_text="Any name that stays the same for one run, such as its folder's.")


class WatchedOutcomeSerializer(s.Serializer[Any]):
    outcome = s.ChoiceField(("added", "corrected", "unchanged", "waiting"))
    run = s.IntegerField(source="run.pk", allow_null=True)
    reference = s.CharField(source="run.reference", allow_null=True)
    upload = s.IntegerField(source="upload.pk", allow_null=True, help_text="Where the files wait for an analyst.")
    problems = _texts()


class MethodFromFilesSerializer(s.Serializer[Any]):
    like = _text(60, help_text="The key of the method whose rules it takes. Without it, the upload's.")
    title = _text(190)


class BenchRowSerializer(s.Serializer[Any]):
    source = _text(2000, trim_whitespace=False, help_text="As given; empty for a new row.")  # type: ignore[assignment]
    cells = _Cells()
    guessed = _texts(required=False, help_text="Columns whose guess is not yet confirmed.")
    why = s.DictField(child=s.CharField(), read_only=True, help_text="Where each inferred cell came from.")
    left_out = s.BooleanField(required=False)
    sample_name = s.CharField(read_only=True)
    peaks = s.IntegerField(read_only=True, allow_null=True)
    has_trace = s.BooleanField(read_only=True)
    notes = _texts(read_only=True)


class UploadVersionSerializer(s.Serializer[Any]):
    version = s.IntegerField(min_value=1, max_value=_LARGEST_ID, help_text="The one last seen; another gives 409.")


class UploadSaveSerializer(UploadVersionSerializer):
    background = s.BooleanField(required=False, help_text="Let a worker save it, if many traces are to be integrated.")


class UploadChangeSerializer(UploadVersionSerializer, UploadDetailsSerializer):
    method = _text(60)
    sdg = _id()
    keep_unlogged = s.BooleanField(required=False, help_text=_KEEP_UNLOGGED)
    rows = s.ListField(child=BenchRowSerializer(), required=False, max_length=limits.INJECTIONS)


class FileReportSerializer(s.Serializer[Any]):
    path = s.CharField()
    label = s.CharField()  # type: ignore[assignment]
    sha256 = s.CharField()
    read_as = s.CharField()
    faults = _texts()
    notes = _texts()
    injections = _texts()
    blocking = s.BooleanField()
    mappable = s.BooleanField()
    unknown = s.BooleanField()


class UploadProblemSerializer(s.Serializer[Any]):
    message = s.CharField()
    row = s.IntegerField(allow_null=True)
    column = s.CharField(allow_null=True)
    blocking = s.BooleanField()
    guess = s.BooleanField(help_text="Confirming the guesses puts it right.")
    question = s.CharField(help_text="The key of the question whose answer does.")


class UploadQuestionSerializer(s.Serializer[Any]):
    key = s.CharField()
    message = s.CharField()
    choices = s.DictField(child=s.CharField(), help_text="With their wording. Empty if it is only to be acknowledged.")
    answer = s.CharField(help_text="While it is empty, the run cannot be saved.")
    source = s.CharField(help_text="Of an answer that nobody gave.")  # type: ignore[assignment]


class UploadInferenceSerializer(s.Serializer[Any]):
    what = s.CharField()
    source = s.CharField()  # type: ignore[assignment]


class UploadReadingSerializer(s.Serializer[Any]):
    state = s.CharField(help_text="queued, running or failed")
    progress = s.IntegerField()
    message = s.CharField()


class UnknownNameSerializer(s.Serializer[Any]):
    label = s.CharField()  # type: ignore[assignment]
    peaks = s.IntegerField()
    analyte = s.CharField(allow_null=True)
    decided = s.BooleanField()


class UploadSummarySerializer(s.Serializer[Any]):
    id = s.IntegerField()
    version = s.IntegerField()
    started_at = s.DateTimeField()


class UploadSerializer(UploadSummarySerializer):
    method = s.CharField()
    method_guessed = s.BooleanField()
    replaces = s.IntegerField(allow_null=True)
    run = s.IntegerField(allow_null=True, help_text="Once it is saved.")
    title = s.CharField()
    reason = s.CharField()
    sdg = s.IntegerField(allow_null=True)
    project = s.IntegerField(allow_null=True)
    sdg_name = s.CharField()
    files = FileReportSerializer(many=True)
    samples = _texts()
    new_samples = s.IntegerField()
    keep_unlogged = s.BooleanField()
    unlogged = _texts(help_text="The samples that will be saved without having been logged.")
    standards = _texts()
    columns = _texts()
    rows = BenchRowSerializer(many=True)
    typed_peaks = s.CharField()
    analytes = _texts()
    names = s.DictField(child=s.CharField(allow_null=True))
    unknown_names = UnknownNameSerializer(many=True)
    has_unnamed_peaks = s.BooleanField()
    retention_times = s.DictField(child=s.CharField())
    problems = UploadProblemSerializer(many=True)
    questions = UploadQuestionSerializer(many=True)
    inferred = UploadInferenceSerializer(many=True)
    last_refusal = _texts(help_text="Why a worker, or a watched folder, last failed to save it.")
    method_version = s.IntegerField()
    method_unconfirmed = s.BooleanField()
    method_notes = _texts()
    outdated = s.BooleanField(help_text="It corrects a version that is no longer the newest: see `catch-up`.")
    readings = s.IntegerField(help_text="How often its files have been read. Each time, its rows may change.")
    reading = UploadReadingSerializer(allow_null=True, help_text="While a worker reads or saves it.")
    notes = _texts()


class ColumnMappingSerializer(s.Serializer[Any]):
    name = _text(80, help_text="With a name it is kept for later uploads.")
    columns = _Names(child=s.CharField(max_length=400), help_text="The table's heading for each of our fields.")
    areas = _Names(
        child=s.CharField(max_length=200), required=False, help_text="For a wide table: each heading's analyte."
    )
    detector = _text(80)


def mapping_from(given: dict[str, Any]) -> ColumnMapping:
    areas = given.get("areas", {})
    return ColumnMapping(
        layout="wide" if areas else "long", columns=given["columns"], areas=areas, detector=given.get("detector", "")
    )


class MappableTableSerializer(s.Serializer[Any]):
    file = s.CharField()
    header_row = s.IntegerField()
    headings = _texts()
    examples = s.ListField(child=_texts())
    mapping = ColumnMappingSerializer()


class TableQuerySerializer(s.Serializer[Any]):
    file = s.CharField(max_length=2000, help_text="A file's label.")
    header_row = s.IntegerField(min_value=1, max_value=1000, required=False)


@extend_schema_field({"type": "array", "items": {"type": "object", "additionalProperties": True}})
class PeaksField(s.Field[Any, Any, Any, Any]):
    def to_representation(self, value: Any) -> Any:
        return [msgspec.to_builtins(msgspec.structs.asdict(peak)) for peak in value]


class UploadPeaksSerializer(s.Serializer[Any]):
    injection = s.CharField()
    area_source = s.CharField()
    notes = _texts()
    peaks = PeaksField()
