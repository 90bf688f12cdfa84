"""Settings for the test suite: a throwaway data folder, and no service but the database that DATABASE_URL names."""

import atexit
import os
import shutil
import tempfile

for _name in [name for name in os.environ if name.startswith("LABREVIEW_") and name != "LABREVIEW_REFERENCE"]:
    del os.environ[_name]
os.environ.pop("REDIS_URL", None)
os.environ.pop("EMAIL_URL", None)
os.environ["LABREVIEW_HOME"] = tempfile.mkdtemp(prefix="labreview-test-")
atexit.register(shutil.rmtree, os.environ["LABREVIEW_HOME"], ignore_errors=True)

from labreview.config.settings import *  # noqa: E402, F403
from labreview.config.settings import DATABASES, LABREVIEW_HOME, LOGGING  # noqa: E402

LABREVIEW_TESTING = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # Otherwise every test client lists all static files first.
LOGGING["root"]["handlers"] = []

_database = DATABASES["default"]
_database["CONN_MAX_AGE"] = 0
if _database["ENGINE"].endswith("sqlite3"):
    # A file, because a live server's threads cannot safely share one in-memory connection.
    _database["TEST"] = {"NAME": str(LABREVIEW_HOME / "test.sqlite3")}
    _database["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
else:
    _database["TEST"] = {"NAME": f"test_labreview_{os.getpid()}"}
    _database["OPTIONS"]["options"] = "-c synchronous_commit=off"
