"""A laboratory moves from SQLite and a disk to PostgreSQL and an object store, works on there, and moves back."""

import json
import zipfile

import boto3
import pytest
from moto.server import ThreadedMotoServer

from labreview.documents.package.verification import verify
from tests.operations.journey import Staff
from tests.operations.servers import Postgres, free_port
from tests.operations.site import Site

pytestmark = pytest.mark.services


@pytest.fixture
def object_store():
    """An S3 server of the test's own, and the environment that points a laboratory at it."""
    port = free_port()
    server = ThreadedMotoServer("127.0.0.1", port, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{port}"
    keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
    bucket = boto3.resource("s3", "us-east-1", endpoint_url=endpoint, **keys).create_bucket(Bucket="laboratory")
    environment = {name.upper(): key for name, key in keys.items()} | {
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "LABREVIEW_S3_BUCKET": "laboratory",
        "LABREVIEW_S3_ENDPOINT": endpoint,
    }
    yield server, bucket, environment
    server.stop()


def tables(archive):
    with zipfile.ZipFile(archive) as opened:
        names = [name for name in opened.namelist() if name.startswith("tables/")]
        return {name: [json.loads(line) for line in opened.read(name).splitlines()] for name in names}


def test_moving_a_laboratory(tmp_path, object_store):
    server, bucket, on_s3 = object_store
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
        server.stop()
        assert "storage" in large.readiness()[1]
        assert staff.send_files(staff.new_sdg("C")).status_code == 503

    again = Site(tmp_path / "again")
    again.command("restore", tmp_path / "large.zip")
    assert "2 packages" in again.command("audit", "verify", "--packages")
    before, after = tables(tmp_path / "small.zip"), tables(tmp_path / "large.zip")
    changing = ("tables/accounts.", "tables/jobs.")
    lost = [(name, row) for name, rows in before.items() for row in rows if row not in after[name]]
    assert [(name, row) for name, row in lost if not name.startswith(changing)] == []
