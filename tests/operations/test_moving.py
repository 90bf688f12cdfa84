"""A laboratory moves from SQLite and a disk to PostgreSQL and an object store, works on there, and moves back."""

import json
import threading
import zipfile

import boto3
import pytest
from botocore.config import Config
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Response
from werkzeug.serving import make_server

from labreview.documents.package.verification import verify
from tests.operations.journey import Staff
from tests.operations.servers import Postgres
from tests.operations.site import Site

pytestmark = pytest.mark.services


@pytest.fixture
def object_store():
    """An S3 server of the test's own, and the environment that points a laboratory at it.

    It is as strict as any: it deletes nothing, refuses the newer checksums, and wants Content-MD5 on each file.
    """
    moto = DomainDispatcherApplication(create_backend_app)

    def strictly(environ, respond):
        newer = any("CHECKSUM" in name or "TRAILER" in name for name in environ if name.startswith("HTTP_X_AMZ"))
        unchecked = environ["REQUEST_METHOD"] == "PUT" and "HTTP_CONTENT_MD5" not in environ
        if environ["PATH_INFO"].count("/") > 1 and (newer or unchecked or environ["REQUEST_METHOD"] == "DELETE"):
            return Response("<Error><Code>AccessDenied</Code></Error>", 403)(environ, respond)
        return moto(environ, respond)

    server = make_server("127.0.0.1", 0, strictly, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    endpoint = f"http://127.0.0.1:{server.port}"
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    plain = Config(response_checksum_validation="when_required")
    store = boto3.resource("s3", "us-east-1", endpoint_url=endpoint, config=plain, **keys)
    environment = {name.upper(): key for name, key in keys.items()} | {
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "LABREVIEW_S3_BUCKET": "laboratory",
        "LABREVIEW_S3_ENDPOINT": endpoint,
    }

    def stop():
        server.shutdown()
        server.server_close()

    yield stop, store.create_bucket(Bucket="laboratory"), environment
    stop()


def tables(archive):
    with zipfile.ZipFile(archive) as opened:
        names = [name for name in opened.namelist() if name.startswith("tables/")]
        return {name: [json.loads(line) for line in opened.read(name).splitlines()] for name in names}


def test_moving_a_laboratory(tmp_path, object_store):
    stop_store, bucket, on_s3 = object_store
    with Site(tmp_path / "small") as small:
        small.serve()
        staff = Staff(small)
        first = staff.upload(staff.new_sdg("A"))
        staff.approve(first)
        package = staff.download_package(first)
        small.command("backup", tmp_path / "small.zip")

    with Postgres() as postgres, Site(tmp_path / "large", DATABASE_URL=postgres.url(), **on_s3) as large:
        assert "1 packages" in large.command("restore", tmp_path / "small.zip")
        large.serve("--no-workers")
        # The workers are on "another machine": they share the services and the key, and no folder.
        key = {"LABREVIEW_SECRET_KEY": (large.home / "secret.key").read_text().strip()}
        with Site(tmp_path / "elsewhere", DATABASE_URL=postgres.url(), **on_s3, **key) as elsewhere:
            elsewhere.workers("reviews", "packages")
            staff = Staff(large, staff.tokens)
            large.visitor().sign_in("qa")
            assert staff.download_package(first).getvalue() == package.getvalue()
            second = staff.upload(staff.new_sdg("B"))
            staff.approve(second)
            same_key = verify(package).fingerprint
            assert verify(staff.download_package(second), expected_fingerprint=same_key).differences == []
        assert list(elsewhere.home.iterdir()) == []
        assert [path.name for path in large.home.iterdir()] == ["secret.key"]
        assert package.getvalue() in [each.get()["Body"].read() for each in bucket.objects.all()]
        large.command("backup", tmp_path / "large.zip")
        assert "storage" not in large.readiness()[1]
        stop_store()
        assert "storage" in large.readiness()[1]
        assert staff.send_files(staff.new_sdg("C")).status_code == 503

    again = Site(tmp_path / "again")
    again.command("restore", tmp_path / "large.zip")
    assert "2 packages" in again.command("audit", "verify", "--packages")
    before, after = tables(tmp_path / "small.zip"), tables(tmp_path / "large.zip")
    changing = ("tables/accounts.", "tables/jobs.")
    lost = [(name, row) for name, rows in before.items() for row in rows if row not in after[name]]
    assert [(name, row) for name, row in lost if not name.startswith(changing)] == []
