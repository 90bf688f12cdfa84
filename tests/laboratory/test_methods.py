import msgspec
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, transaction
from msgspec.structs import replace

from labreview.audit.selectors import history
from labreview.core.errors import RefusedError
from labreview.laboratory import versions as methods
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.selectors import current_method, current_methods
from labreview.laboratory.services import add_standards, freeze
from labreview.methods.library import BUILTIN_KEYS, builtin, load_method
from labreview.projects.services import create_sdg, log_samples
from labreview.reviews.models import Check, Result
from labreview.runs.services import save_run
from tests import lab
from tests.laboratory.pages import Form, text_of


def draft_of(admin, key):
    return methods.copy_method(user=admin, source=current_method(key))


def stored(row):
    return MethodVersion.objects.get(pk=row.pk).method


def test_the_built_in_methods_are_always_there(db):
    assert {row.key: row.method for row in current_methods()} == {key: builtin(key) for key in BUILTIN_KEYS}


@pytest.mark.parametrize(
    ("key", "sections"),
    [
        ("dissolved-gases", "general analytes henry rules analyte-limits qualifiers"),
        ("vph", "general analytes ranges analyte-limits"),
        ("purgeable-voc", "totals tune qualifiers"),
        ("epa-8260d", "general analytes rules analyte-limits codes"),
    ],
)
def test_saving_a_page_untouched_changes_nothing(admin, signed_in, key, sections):
    draft, client = draft_of(admin, key), signed_in(admin)
    for section in sections.split():
        Form(client, f"/methods/{draft.pk}/edit/{section}/").save()
        assert stored(draft) == replace(builtin(key), version=2), section


def test_an_8260d_method_with_acetone_is_built_on_the_pages_and_reviews_data(admin, analyst, project, signed_in):
    client = signed_in(admin)
    copy = Form(client, f"/methods/{current_method('purgeable-voc').pk}/copy/")
    editor = copy.save(key="own-8260d", title="Volatile organics after EPA 8260D").removesuffix("general/")
    Form(client, f"{editor}general/").save(reference="SW-846 method 8260D", tune_scope="calibration")
    acetone = {"name": "Acetone", "cas": "67-64-1", "synonyms": "2-Propanone; Dimethyl ketone", "quant_ion": "58"}
    Form(client, f"{editor}analytes/").add_row(**acetone, internal_standard="Fluorobenzene", secondary_ions="43").save()
    tune = Form(client, f"{editor}tune/").change_row("mz", "50", DELETE="on").change_row("mz", "75", DELETE="on")
    tune.change_row("mz", "95", of="174", low="50", high="200").change_row("mz", "174", high="200", strict=False)
    tune.change_row("mz", "176", high="105", strict=False).change_row("mz", "177", high="10").save()
    limits = {
        "calibration_fit.limits.rsd": "20",
        "calibration_fit.limits.warn_rsd": "",
        "second_source.enabled": "on",
        "second_source.limits.difference": "30",
        "ccv.limits.difference": "20",
        "ccv.limits.warn_difference": "",
        "ccv_set.limits.difference": "20",
        "ccv_set.limits.share": "80",
        "method_blank.limits.rl_fraction": "0.5",
        "internal_standard_area.limits.high": "200",
        "internal_standard_retention.enabled": "on",
        "internal_standard_retention.limits.seconds": "30",
        **{f"{rule}.enabled": False for rule in ("tune_frequency", "calibration_streak", "ccv_streak")},
    }
    Form(client, f"{editor}rules/").set(limits).save()
    Form(client, f"{editor}qualifiers/").set({"ccv.detect_high": "J", "ccv.detect_low": "J"}).save()
    assert "own-8260d" not in [row.key for row in current_methods()]
    Form(client, editor.replace("edit", "release")).save(reason="Checked against the method")

    # Acetone takes 0.4 of methylene chloride's area everywhere, so it must give the same results,
    # but for the CCVs, where it reads 25% higher: inside D5790's 30%, outside 8260D's 20%.
    def acetone_peaks(injection):
        scale = 0.4 * (1.25 if injection.type == "ccv" else 1)
        twins = [peak for peak in injection.peaks if peak.analyte == "Methylene chloride"]
        return [
            replace(p, analyte="2-propanone", rt=p.rt - 0.6, area=p.area * scale, ions=((43, 100), (58, 30)))
            for p in twins
        ]

    def with_acetone(standard):
        twins = [replace(one, analyte="Acetone") for one in standard.components if one.analyte == "Methylene chloride"]
        return replace(standard, components=(*standard.components, *twins))

    _, samples, standards, injections = lab.read_case("voc-clean")
    sdg = create_sdg(user=analyst, project=project, name="SDG")
    log_samples(user=analyst, sdg=sdg, samples=samples)
    add_standards(user=analyst, standards=list(map(with_acetone, standards)))
    injections = [replace(each, peaks=(*each.peaks, *acetone_peaks(each))) for each in injections]
    save_run(user=analyst, method=current_method("own-8260d"), injections=injections)
    lab.settle(sdg)

    twins = {
        r["sample"]: r["value"] for r in lab.expected("voc-clean")["results"] if r["analyte"] == "Methylene chloride"
    }
    results = Result.objects.filter(review__current=True, analyte="Acetone")
    assert {result.sample: result.value for result in results} == pytest.approx(twins)
    assert {result.qualifier for result in results if result.value} == {"J"}
    checks = Check.objects.filter(review__current=True)
    ccv = checks.filter(rule="ccv", analyte="Acetone").first()
    assert (ccv.status, ccv.high) == ("fail", 20)
    assert ccv.value < 30
    assert {check.status for check in checks.filter(rule="tune")} == {"pass"}
    assert not checks.filter(rule="tune_frequency").exists()


def test_a_draft_lists_all_its_problems_and_cannot_be_used(admin, signed_in):
    draft, client = draft_of(admin, "dissolved-gases"), signed_in(admin)
    Form(client, f"/methods/{draft.pk}/edit/analytes/").add_row(name="Propane", cas="74-98-7", synonyms="CH4").save()
    text = text_of(Form(client, f"/methods/{draft.pk}/release/").post(reason="Try"))
    for problem in ("check digit", "would match both Methane and Propane", "molecular weight", "Henry's constants"):
        assert problem in text
    assert current_method("dissolved-gases").number == 1
    with pytest.raises(RefusedError, match="is a draft"):
        freeze(draft)


def test_a_renamed_analyte_keeps_its_places(admin, signed_in):
    draft = draft_of(admin, "vph")
    marker = draft.method.ranges[0].start_marker
    Form(signed_in(admin), f"/methods/{draft.pk}/edit/analytes/").change_row("name", marker, name="First marker").save()
    assert stored(draft).ranges[0].start_marker == "First marker"
    assert methods.put_into_use(user=admin, draft=draft, version=2, reason="Renamed").frozen


def test_an_edit_keeps_before_after_and_why(admin, signed_in):
    draft = draft_of(admin, "dissolved-gases")
    form = Form(signed_in(admin), f"/methods/{draft.pk}/edit/general/").set({"constants.kelvin": "273.15"})
    form.save(reason="Exact")
    entry = history(draft).first()
    assert (entry.changes, entry.reason) == ([("constants › kelvin", "273", "273.15")], "Exact")
    assert form.post().status_code == 409


def test_a_version_in_use_is_frozen(admin, signed_in, api):
    row = current_method("vph")
    assert signed_in(admin).get(f"/methods/{row.pk}/edit/rules/").status_code == 409
    address = f"/api/v1/methods/{row.pk}/"
    assert api(admin).put(address, api(admin).get(address).json()).status_code == 409
    assert api(admin).delete(address).status_code == 409
    for change in ({"definition": "{}"}, {"frozen": False}):
        with pytest.raises(IntegrityError, match="locked"), transaction.atomic():
            MethodVersion.objects.filter(pk=row.pk).update(**change)


def test_the_next_version_takes_over_until_it_is_retired(admin, api):
    client = api(admin)
    draft = client.post(f"/api/v1/methods/{current_method('vph').pk}/copy/").json()
    address = f"/api/v1/methods/{draft['id']}/"
    draft["definition"]["rules"]["holding_time"]["limits"]["days"] = 7
    edited = client.put(address, draft).json()
    assert (
        client.post(f"{address}release/", {"version": edited["version"], "reason": "Shorter"}).json()["state"]
        == "in use"
    )
    assert current_method("vph").method.rules["holding_time"].limits["days"] == 7
    assert [row["state"] for row in client.get("/api/v1/methods/?q=vph").json()["results"]] == ["in use", "superseded"]
    client.post(f"{address}retire/", {"reason": "Wrong"})
    assert current_method("vph").number == 1


def test_a_new_method_cannot_take_anothers_key(admin):
    with pytest.raises(RefusedError, match="belongs to another method"):
        methods.copy_method(user=admin, source=current_method("vph"), key="spme-voc")


def test_export_and_import(admin, signed_in):
    client = signed_in(admin)
    exported = client.get(f"/methods/{current_method('spme-voc').pk}/export/").getvalue()
    assert load_method(exported) == builtin("spme-voc")

    def send(content):
        return Form(client, "/methods/import/").post(file=SimpleUploadedFile("m.json", content))

    assert "already has this method" in text_of(send(exported))
    assert "is not JSON" in text_of(send(exported[:-9]))
    send(exported.replace(b'"key": "spme-voc"', b'"key": "spme-own"'))
    imported = MethodVersion.objects.get(key="spme-own")
    assert imported.draft
    assert imported.method == replace(builtin("spme-voc"), key="spme-own")
    Form(client, f"/methods/{imported.pk}/discard/").save()
    assert not MethodVersion.objects.filter(key="spme-own").exists()


def test_only_an_administrator_edits(admin, qa, signed_in, api):
    draft = draft_of(admin, "dissolved-gases")
    assert "Days from collection: 14" in text_of(signed_in(qa).get(draft.get_absolute_url()))
    assert signed_in(qa).post(f"/methods/{draft.pk}/edit/rules/").status_code == 403
    assert api(qa).post(f"/api/v1/methods/{draft.pk}/release/", {"version": 1, "reason": "x"}).status_code == 403


def test_analytes_are_pasted_chosen_moved_and_given_a_reporting_limit(admin, signed_in):
    draft, client = draft_of(admin, "purgeable-voc"), signed_in(admin)
    pasted = "67-64-1\tfrom the client's list\nbenzene\n\nMEK\nOur own ether\nacetone"
    Form(client, f"/methods/{draft.pk}/edit/add-analytes/").save(pasted=pasted, chosen=["Acrolein"])
    added = stored(draft).analytes[len(builtin("purgeable-voc").analytes) :]
    assert [(each.name, each.cas, each.internal_standard) for each in added] == [
        ("Acetone", "67-64-1", "Fluorobenzene"),
        ("2-Butanone", "78-93-3", "Fluorobenzene"),
        ("Our own ether", "", ""),
        ("Acrolein", "107-02-8", "Fluorobenzene"),
    ]
    form = Form(client, f"/methods/{draft.pk}/edit/analytes/")
    form.change_row("name", "Acetone", place="2", limit_water="10").save()
    before = [each.name for each in builtin("purgeable-voc").analytes]
    assert [each.name for each in stored(draft).analytes[:3]] == [before[0], "Acetone", before[1]]
    assert stored(draft).analyte("Acetone").reporting_limits == {"water": 10}


def test_analytes_are_added_through_the_api(admin, api):
    draft = draft_of(admin, "epa-624.1")
    address = f"/api/v1/methods/{draft.pk}/add-analytes/"
    response = api(admin).post(address, {"version": draft.version, "names": ["Styrene"], "reason": "Asked for"})
    assert response.status_code == 200, response.text
    assert (stored(draft).analytes[-1].cas, stored(draft).analytes[-1].quant_ion) == ("100-42-5", 104)


def test_a_laboratory_prints_its_own_codes(admin, signed_in):
    draft = draft_of(admin, "epa-8260d")
    form = Form(signed_in(admin), f"/methods/{draft.pk}/edit/codes/")
    form.add_row(qualifier="J+", printed="JH", meaning="May be high.").save()
    assert [stored(draft).printed(code) for code in ("J+", "J-")] == ["JH", "J-"]


def test_a_general_rule_is_switched_off_only_with_a_reason(admin, signed_in):
    draft, client = draft_of(admin, "spme-voc"), signed_in(admin)
    form = Form(client, f"/methods/{draft.pk}/edit/rules/").set({"receipt_temperature.enabled": False})
    assert "is a general rule" in text_of(form.post())
    form.set({"receipt_temperature.reason": "Sampled on site."}).save()
    rule = stored(draft).rules["receipt_temperature"]
    assert (rule.enabled, rule.reason) == (False, "Sampled on site.")


def installed(key, method, **fields):
    definition = msgspec.json.encode(replace(method, key=key)).decode()
    return MethodVersion.objects.create(key=key, number=1, title=method.title, definition=definition, **fields)


def test_an_upgrade_adds_new_methods_and_revisions_and_rewrites_none(db):
    older = installed("vph", replace(builtin("vph"), description="As it was."), built_in=True, frozen=True)
    own = installed("epa-8260d", replace(builtin("purgeable-voc"), title="Ours"), frozen=True)
    offered = {row.key: row for row in current_methods()}
    assert (offered["vph"].method, stored(older).description) == (replace(builtin("vph"), version=2), "As it was.")
    assert (offered["epa-8260d"], offered["epa-8260d-built-in"].title) == (own, builtin("epa-8260d").title)
    assert offered["epa-624.1"].method == builtin("epa-624.1")
    assert list(current_methods()) == list(offered.values())
