import re
from functools import cached_property

import msgspec
from django.core.validators import RegexValidator
from django.db import models

from labreview.core.models import StoredFile, Versioned
from labreview.engine import records
from labreview.methods.definition import Method
from labreview.readers.source import CODE_PAGES, Conventions

_KEY = RegexValidator(
    r"\A[-\w]+(\.[-\w]+)*\Z", "Use letters and digits joined by hyphens, such as voc-8260.", flags=re.ASCII
)


class Laboratory(Versioned):
    """There is one row at most."""

    name = models.CharField(max_length=200, blank=True)
    code = models.CharField(max_length=20, blank=True)
    address = models.TextField(blank=True)
    phone = models.CharField(max_length=40, blank=True)
    email = models.EmailField(blank=True)
    logo = models.ForeignKey(StoredFile, models.PROTECT, null=True, blank=True, related_name="+")
    zone = models.CharField(max_length=64, default="UTC")
    date_order = models.CharField(max_length=3, blank=True, choices=(("mdy", "Month first"), ("dmy", "Day first")))
    decimal_mark = models.CharField(max_length=1, blank=True, choices=((".", "Point"), (",", "Comma")))
    code_page = models.CharField(max_length=10, blank=True, default="", choices=tuple(CODE_PAGES.items()))
    contributors_may_approve = models.BooleanField(default=False)  # only whoever submitted is barred
    batch_approval_required = models.BooleanField(default=False)  # of calibrations and batches, before their SDGs
    accreditations = models.JSONField(default=list, blank=True)  # lines, such as "NELAP (New York) 11742"
    accredited_scope = models.JSONField(default=list, blank=True)  # each as a `dossier.Accredited`

    def __str__(self) -> str:
        return self.name or "the laboratory"

    @classmethod
    def current(cls) -> "Laboratory":
        return cls.objects.filter(pk=1).first() or cls(pk=1)

    @property
    def conventions(self) -> Conventions:
        given = {"zone": self.zone, "date_order": self.date_order or None, "decimal_mark": self.decimal_mark or None}
        return msgspec.convert(given | {"code_page": self.code_page or None}, Conventions)


class Instrument(Versioned):
    name = models.CharField(max_length=100, unique=True)
    description = models.TextField(blank=True)
    column = models.CharField(max_length=200, blank=True)
    column_installed = models.DateField(null=True, blank=True)
    active = models.BooleanField(default=True)

    class Meta:
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return f"/instruments/{self.pk}/"


class Standard(Versioned):
    name = models.CharField(max_length=100, unique=True)
    vendor = models.CharField(max_length=200, blank=True)
    lot = models.CharField(max_length=100, blank=True)
    expires = models.DateField(null=True, blank=True)
    preparation = models.TextField(blank=True)
    components = models.JSONField(default=list)
    made_from = models.CharField(max_length=100, blank=True, default="")  # a standard's name, which never changes
    factor = models.FloatField(null=True, blank=True)

    class Meta:
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return f"/standards/{self.pk}/"

    @property
    def record(self) -> records.Standard:
        return msgspec.convert(self, records.Standard, from_attributes=True)


class MethodVersion(Versioned):
    """`number` is the method's version; `version` only counts the edits of a draft."""

    key = models.CharField(max_length=60, db_index=True, validators=[_KEY])
    number = models.PositiveIntegerField()
    title = models.CharField(max_length=200)
    definition = models.TextField()  # the method as JSON
    built_in = models.BooleanField(default=False)
    based_on = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="+")
    draft = models.BooleanField(default=False)
    frozen = models.BooleanField(default=False)  # for good, from the moment it is put into use
    retired = models.BooleanField(default=False)  # no longer offered; the runs that used it keep it
    from_files = models.BooleanField(default=False)  # inferred from an upload's files
    unconfirmed = models.BooleanField(default=False)  # nothing by it is submitted until someone confirms it

    class Meta:
        ordering = ("key", "-number")
        constraints = (models.UniqueConstraint(fields=("key", "number"), name="one_method_per_number"),)

    def __str__(self) -> str:
        return f"{self.title}, version {self.number}"

    def get_absolute_url(self) -> str:
        return f"/methods/{self.pk}/"

    @cached_property
    def method(self) -> Method:
        return msgspec.json.decode(self.definition, type=Method)
