import io
import json
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from msgspec.structs import replace

from labreview.commands.verify import main
from labreview.documents import sealing
from labreview.documents.deliverables import make
from labreview.documents.dossier import Attachment, Original, Signatory, Submission
from labreview.documents.drafts import write_drafts
from labreview.documents.package.keys import fingerprint, public_pem
from labreview.documents.package.verification import verify
from labreview.documents.package.writing import write_package
from labreview.engine.decisions import Decision
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import Sample
from tests.documents.examples import NAMES, dossier_of, inputs_of, part_of, reviewed, table, with_sample
from tests.reviews.helpers import scaled
from tests.zips import members, zipped

KEY = Ed25519PrivateKey.generate()
FINGERPRINT = fingerprint(KEY.public_key())
KEPT = Path(__file__).with_name("package-format-1.zip")
KEPT_KEY = "9952e1ef2dcaf0238d0845eea276bdf495df7942155d305955ff994731fb06fc"


def package(dossier, key=KEY):
    out = io.BytesIO()
    write_package(out, dossier, [make("csv", dossier)], key=key)
    return out.getvalue()


def differences(content, **options):
    return verify(io.BytesIO(content), **options).differences


@pytest.fixture(scope="module")
def fresh():
    original = b"injection,analyte,area\n"
    sha256 = sealing.digest(original)
    dossier = dossier_of(
        "gases-ccv-and-spike",
        answers={"a check": "Confirmed."},
        narrative_edits={"receipt": "Received on ice."},
        attachments=(Attachment(kind="other", name="../../custody.pdf", content=b"%PDF"),),
        originals=(Original(path="peaks.csv", sha256=sha256),),
        files={sha256: original},
    )
    return package(dossier)


@pytest.fixture
def command(tmp_path, capsys):
    def run(content, *options):
        (tmp_path / "package.zip").write_bytes(content)
        code = main([str(tmp_path / "package.zip"), *options])
        return code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("name", NAMES)
def test_a_fresh_package_passes(name):
    verdict = verify(io.BytesIO(package(dossier_of(name))), expected_fingerprint=FINGERPRINT)
    assert (verdict.differences, verdict.results) == ([], len(part_of(name).review.results))


def test_a_package_of_format_1_passes_for_ever(command):
    """The file was written when the format was fixed. Never write it again: it stands for those that clients hold."""
    code, said = command(KEPT.read_bytes(), "--key", KEPT_KEY)
    assert (code, "PASSED" in said) == (0, True), said


def test_a_changed_byte_in_any_file_fails_and_is_named(fresh):
    files = members(fresh)
    assert {"attachments/_.._custody.pdf", "inputs/uploads/peaks.csv", "review/dissolved-gases/method.json"} < set(
        files
    )
    for name, content in files.items():
        at = content.index(b"S2603") if name == "manifest.json" else len(content) // 2
        changed = content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]
        found = differences(zipped(files | {name: changed}))
        assert ("the signature does not match" if name.startswith("manifest") else f"{name} has changed") in found[0]


def test_damage_anywhere_in_the_zip_never_passes_changed_content(fresh, command):
    original = members(fresh)
    for at in range(0, len(fresh), len(fresh) // 25):
        damaged = fresh[:at] + bytes([fresh[at] ^ 0xFF]) + fresh[at + 1 :]
        assert command(damaged)[0] in (1, 2) or members(damaged) == original


def test_added_missing_and_repeated_files_are_named(fresh):
    files = members(fresh)
    assert differences(zipped(files | {"extra.pdf": b"x"})) == ["extra.pdf is not listed in the manifest"]
    for name in ("README.txt", "manifest.sig"):
        assert differences(zipped({n: c for n, c in files.items() if n != name})) == [f"{name} is missing"]
    twice = io.BytesIO(zipped({"README.txt": b"forged"}))
    with zipfile.ZipFile(twice, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        for name, content in files.items():
            archive.writestr(name, content)
    assert differences(twice.getvalue()) == ["README.txt is in the zip 2 times"]


@pytest.mark.parametrize(
    ("name", "value"), [("value", 9.9), ("qualifier", "NJ"), ("flags", ["B"]), ("reported", "9.90")]
)
def test_a_wrong_result_fails_though_it_is_properly_signed(name, value):
    part = part_of("gases-clean")
    first, *rest = part.review.results
    forged = replace(part, review=replace(part.review, results=[replace(first, **{name: value}), *rest]))
    assert differences(package(dossier_of(forged)))[0].startswith(f"dissolved-gases, L01, Methane: {name} is {value!r}")


def test_a_result_left_out_or_misprinted_is_named():
    part, out = part_of("gases-clean"), io.BytesIO()
    short = replace(part, review=replace(part.review, results=part.review.results[1:]))
    assert (
        "L01, Methane: the inputs give a result that the package leaves out"
        in differences(package(dossier_of(short)))[0]
    )
    csv = make("csv", dossier_of(part))
    misprinted = replace(csv, content=csv.content.replace(part.review.results[0].reported.encode(), b"7.77"))
    write_package(out, dossier_of(part), [misprinted], key=KEY)
    assert "results.csv, dissolved-gases, L01, Methane: reported is '7.77'" in differences(out.getvalue())[0]


def test_an_override_is_recomputed_from_the_decision():
    decision = Decision(
        id=1, kind="override_qualifier", reason="Matrix", sample="L01", analyte="Methane", qualifier="J"
    )
    content = package(dossier_of(reviewed(inputs_of("gases-clean"), decisions=(decision,))))
    assert table(members(content)["deliverables/S2603-R0-results.csv"])[0]["qualifier"] == "J"
    assert differences(content) == []


def test_signatures_must_cover_the_content():
    signed = Signatory(
        name="QA", role="qa", meaning="Approved", at=datetime(2026, 4, 1, tzinfo=UTC), content_hash="0" * 64
    )
    assert differences(package(dossier_of("gases-clean", signatories=(signed,)))) == [
        "the signature of QA covers other content"
    ]
    with pytest.raises(ValueError, match="no longer holds what was signed"):
        package(dossier_of("gases-clean", content_hash="0" * 64))


def test_the_command_prints_the_fingerprint_and_takes_the_key_to_expect(fresh, command, tmp_path):
    code, said = command(fresh)
    assert (code, FINGERPRINT in said, "Anyone can make a key" in said) == (0, True, True)
    (tmp_path / "key.pem").write_text(public_pem(KEY.public_key()))
    assert command(fresh, "--key", str(tmp_path / "key.pem"))[0] == command(fresh, "--key", FINGERPRINT.upper())[0] == 0
    code, said = command(
        package(dossier_of("gases-clean"), Ed25519PrivateKey.generate()), "--key", FINGERPRINT, "--json"
    )
    assert (code, json.loads(said)["passed"]) == (1, False)
    assert json.loads(said)["differences"][0].endswith(f"not {FINGERPRINT}")
    assert command(fresh, "--key", "")[0] == command(fresh, "--key", "abc")[0] == 2


def test_the_command_says_what_it_cannot_read(fresh, command):
    files = members(fresh)
    later = files["manifest.json"].replace(b'"format_version": 1', b'"format_version": 2')
    for content, cause in [
        (b"text", "not a zip file"),
        (zipped({"a": b""}), "has no manifest.json"),
        (zipped(files | {"manifest.json": later}), "use a later labreview"),
    ]:
        code, said = command(content)
        assert (code, cause in said) == (2, True)


def test_a_shared_file_appears_only_as_its_hash_and_this_sdgs_rows():
    inputs, shared = inputs_of("gases-clean"), b"THEIR-WELL,Methane,1234"
    theirs = next(each for each in inputs.injections if each.sample == "L03")
    masked = replace(theirs, sample="", foreign=True)
    part = reviewed(
        inputs,
        samples=tuple(each for each in inputs.samples if each.lab_id != "L03"),
        injections=tuple(masked if each is theirs else each for each in inputs.injections),
    )
    original = Original(path="THEIR-WELL.csv", sha256=sealing.digest(shared), withheld=True)
    content = package(dossier_of(part, originals=(original,), files={original.sha256: shared}))
    files = members(content)
    assert json.loads(files["manifest.json"])["withheld"] == [{"sha256": original.sha256, "size": 0}]
    for secret in ("THEIR-WELL", str(theirs.peaks[0].area)):
        assert not [name for name, text in files.items() if secret in name or secret.encode() in text]
    with_peaks = {row["injection"] for row in table(files["inputs/dissolved-gases/peaks.csv"])}
    assert with_peaks == {each.name for each in inputs.injections if each.peaks} - {theirs.name}
    assert differences(content) == []


def test_equal_inputs_have_one_hash_however_they_were_loaded():
    part = part_of("voc-clean")
    in_utc = tuple(
        replace(each, acquired=each.acquired.astimezone(UTC), dilution=each.dilution + 0)
        for each in part.inputs.injections
    )
    loaded = msgspec.json.decode(msgspec.json.encode(replace(part.inputs, injections=in_utc)), type=ReviewInput)
    assert sealing.canonical(loaded) == sealing.canonical(part.inputs)
    assert msgspec.json.decode(sealing.canonical(part.inputs), type=ReviewInput) == part.inputs
    moved = replace(part.inputs, injections=(replace(in_utc[0], dilution=2.0), *in_utc[1:]))
    assert sealing.review_hash([(moved, part.review)]) != sealing.review_hash([(part.inputs, part.review)])


def test_drafts_say_that_they_are_drafts(tmp_path):
    from pypdf import PdfReader

    written = write_drafts(tmp_path / "out", parts=[part_of("gases-clean")], name="a/b", originals={"peaks.csv": b"x"})
    assert sorted(written) == sorted((tmp_path / "out").iterdir())
    files = {path.name.removeprefix("DRAFT-a_b-R0-"): path.read_bytes() for path in written}
    assert {row["status"] for row in table(files["results.csv"])} == {"draft"}
    assert b"DRAFT" in files["wqx.xml"] and b">Final<" not in files["wqx.xml"]
    for name in ("workbook.xlsx", "wqx-web.xlsx", "equis-nysdec-v3.zip"):
        assert b"DRAFT: not approved" in b"".join(members(files[name]).values())
    for name in ("summary-report.pdf", "data-package.pdf"):
        assert "DRAFT" in PdfReader(io.BytesIO(files[name])).pages[0].extract_text().upper()
    assert differences(files["package.zip"]) == ["it is a draft: nobody has approved or signed it"]


@pytest.mark.parametrize(
    ("name", "decided"),
    [
        ("qualifier", "to give Methane in L02 the qualifier J. Reason: The vial had a bubble."),
        ("lapsed-answer", "in injection R0002/008. Reason: It is a spike of noise, and no peak."),
    ],
)
def test_a_package_of_release_1_passes_where_a_qa_officer_decided_after_the_analyst_signed(name, decided, command):
    """Release 1.0.0 wrote these, and called them forged. Never write them again."""
    code, said = command(KEPT.with_name(f"package-format-1-qa-{name}.zip").read_bytes())
    assert (code, decided in said, "Between the two  Test QA Officer decided" in said) == (0, True, True), said


def resealed(content, path, change):
    """As the holder of a key could: one JSON file changed, and the manifest made to fit."""
    files = members(content)
    record, stated = json.loads(files[path]), json.loads(files["manifest.json"])
    change(record)
    files[path] = json.dumps(record).encode()
    for listed in stated["files"]:
        listed.update(sha256=sealing.digest(files[listed["path"]]), size=len(files[listed["path"]]))
    text = json.dumps(stated | {"public_key": public_pem(KEY.public_key())}).encode()
    return zipped(files | {"manifest.json": text, "manifest.sig": KEY.sign(text)})


@pytest.mark.parametrize("change", [{"content_hash": "0" * 64}, {"at": "2099-01-01T00:00:00Z"}])
def test_a_later_decision_excuses_no_other_difference_in_an_old_package(change):
    old = KEPT.with_name("package-format-1-qa-qualifier.zip").read_bytes()
    forged = resealed(old, "review/sign-off.json", lambda sign_off: sign_off["signatories"][0].update(change))
    assert differences(forged) == ["the signature of Test Analyst covers other content"]


@pytest.mark.parametrize(
    ("role", "day", "ph", "passes"),
    [("qa", 2, 1.5, True), ("analyst", 2, 1.5, False), ("qa", 9, 1.5, False), ("qa", 2, 1, False)],
)
def test_only_a_qa_officers_decisions_may_lie_between_the_signatures(role, day, ph, passes):
    submitted = part_of("gases-clean")
    made = {"sample": "L01", "analyte": "Methane", "qualifier": "J", "at": datetime(2026, 4, day, tzinfo=UTC)}
    decision = Decision(id=1, kind="override_qualifier", reason="Matrix", role=role, **made)
    approved = reviewed(with_sample(submitted.inputs, "L01", ph=ph), decisions=(decision,))

    def signatory(name, day, part):
        review_hash = sealing.review_hash([(part.inputs, part.review)])
        signed = sealing.content_hash(review_hash=review_hash, answers={}, narrative={}, attachments=[])
        return Signatory(name=name, role="", meaning="", at=datetime(2026, 4, day, tzinfo=UTC), content_hash=signed)

    dossier = dossier_of(
        approved,
        signatories=(signatory("Analyst", 1, submitted), signatory("QA", 3, approved)),
        submission=Submission(parts=(submitted,), answers={}),
    )
    assert differences(package(dossier)) == ([] if passes else ["the signature of Analyst covers other content"])


@pytest.mark.parametrize(
    ("among", "change", "said"),
    [
        ("checks", {"status": "warn"}, "status is 'warn' in the package, and 'pass'"),
        ("calibrations", {"slope": 1.5}, "slope is 1.5 in the package"),
        ("measurements", {"found": 1.5}, "found is 1.5 in the package"),
    ],
)
def test_checks_curves_and_measurements_are_computed_again_too(among, change, said):
    part = reviewed(inputs_of("gases-clean"), edition=NEWEST)
    first, *rest = getattr(part.review, among)
    forged = replace(part, review=replace(part.review, **{among: [replace(first, **change), *rest]}))
    assert said in differences(package(dossier_of(forged)))[0]


def test_the_copies_for_reading_must_agree_with_the_inputs(fresh):
    path = "review/dissolved-gases/method.json"
    forged = resealed(fresh, path, lambda method: method["rules"]["ccv"].update(limits={}))
    assert differences(forged) == [f"{path} differs from review/dissolved-gases/inputs.json"]


@pytest.mark.parametrize("name", ["gases-ccv-and-spike", "vph-water-faults", "voc-faults"])
def test_a_package_verifies_without_the_peaks_of_another_clients_strong_sample(name):
    """Otherwise the SDG could never be released."""
    inputs = inputs_of(name)
    for sample in inputs.samples[: 2 if name == "voc-faults" else 6]:
        masked = {"sample": "", "foreign": True, "foreign_matrix": sample.matrix, "foreign_sample": "other-1"}
        injections = tuple(
            replace(scaled(each, 50), **masked) if each.sample == sample.lab_id else each for each in inputs.injections
        )
        spiked = any(each.foreign and each.type != "sample" for each in injections)
        part = reviewed(
            inputs,
            edition=NEWEST,
            samples=tuple(each for each in inputs.samples if sample.lab_id not in (each.lab_id, each.parent)),
            injections=injections,
            batch_samples=(Sample(lab_id="other-1", matrix=sample.matrix),) * spiked,
        )
        assert differences(package(dossier_of(part))) == [], sample.lab_id
