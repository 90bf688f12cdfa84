"""Settings, all read from the environment. docs/deployment.md lists the variables."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ

from labreview import __version__
from labreview.config import home

env = environ.Env()

# Compose and service managers pass a setting that nobody gave as an empty one.
for _name in [name for name, value in os.environ.items() if name.startswith(("LABREVIEW_", "AWS_")) and not value]:
    del os.environ[_name]

LABREVIEW_DEMO = env.bool("LABREVIEW_DEMO", False)
if LABREVIEW_DEMO:  # Whatever points at a real laboratory's services is not for the demonstration.
    for _name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "LABREVIEW_S3_BUCKET", "LABREVIEW_SECRET_KEY"):
        os.environ.pop(_name, None)
LABREVIEW_HOME = home.data_folder(demonstration=LABREVIEW_DEMO)
LABREVIEW_ASSETS = home.ASSETS
LABREVIEW_TESTING = False
SITE_URL = env.str("LABREVIEW_URL", "").rstrip("/")

DEBUG = env.bool("LABREVIEW_DEBUG", False)
SECRET_KEY = env.str("LABREVIEW_SECRET_KEY", "") or home.secret_key(LABREVIEW_HOME)

# Low to high: an app imports only those before it.
LABREVIEW_APPS = [
    f"labreview.{name}"
    for name in (
        "core",
        "audit",
        "accounts",
        "jobs",
        "laboratory",
        "projects",
        "runs",
        "chromatograms",
        "batches",
        "studies",
        "reviews",
        "deliverables",
        "desk",
        "operations",
    )
]
INSTALLED_APPS = [
    *LABREVIEW_APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "labreview.operations.middleware.ContentPolicyMiddleware",
    "labreview.operations.middleware.ProbeMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "labreview.operations.middleware.RequestLogMiddleware",
    "labreview.runs.middleware.UploadSizeMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "labreview.accounts.middleware.IdleTimeoutMiddleware",
    "labreview.core.middleware.AccessMiddleware",
    "labreview.laboratory.middleware.LaboratoryZoneMiddleware",
]
ROOT_URLCONF = "labreview.config.urls"
WSGI_APPLICATION = "labreview.config.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [home.ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "labreview.core.context.navigation",
            ],
            "builtins": ["labreview.core.templatetags.lab"],
        },
    }
]

LANGUAGE_CODE = "en-us"
USE_I18N = False
TIME_ZONE = "UTC"
USE_TZ = True

# Database

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url_config(env.str("DATABASE_URL"))
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": LABREVIEW_HOME / "labreview.sqlite3"}
}
DATABASES["default"] |= {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A deferred transaction that later writes fails at once when another has written; an immediate one waits its turn.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA recursive_triggers=ON",
    }
else:
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 5)
    # On large tables PostgreSQL would spend seconds compiling queries that then read one page of rows.
    DATABASES["default"]["OPTIONS"].setdefault("options", "-c jit=off")
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# Files. Stored files have no URL of their own: a view checks access and sends each one as an attachment.

MEDIA_ROOT = LABREVIEW_HOME / "files"
STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "labreview.config.disk.DiskStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if env.str("LABREVIEW_S3_BUCKET", ""):
    STORAGES["default"] = {
        "BACKEND": "labreview.config.s3.ObjectStorage",
        "OPTIONS": {
            "bucket_name": env.str("LABREVIEW_S3_BUCKET"),
            "endpoint_url": env.str("LABREVIEW_S3_ENDPOINT", "") or None,
            "location": env.str("LABREVIEW_S3_PREFIX", ""),
            "max_memory_size": 16 * 2**20,
        },
    }
DATA_UPLOAD_MAX_MEMORY_SIZE = 32 * 2**20
DATA_UPLOAD_MAX_NUMBER_FIELDS = 50_000  # A bench sheet's grid posts a field for each cell.
DATA_UPLOAD_MAX_NUMBER_FILES = 5_000  # Some instruments write a folder for each injection.

_plotly = find_spec("plotly")
assert _plotly and _plotly.origin, "the plotly package is not installed"
STATIC_URL = "/static/"
STATICFILES_DIRS = [home.ASSETS / "static", ("plotly", Path(_plotly.origin).parent / "package_data")]
WHITENOISE_USE_FINDERS = True  # Served from where they are installed, so there is no collectstatic step.
WHITENOISE_MAX_AGE = 600

# Accounts

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["labreview.accounts.backends.SessionBackend"]
PASSWORD_HASHERS = ["labreview.accounts.passwords.Argon2Hasher"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator",
        "OPTIONS": {"user_attributes": ["username", "full_name", "email"]},
    },
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "accounts:login"
LOGIN_REDIRECT_URL = "/"
PASSWORD_RESET_TIMEOUT = 24 * 3600
SESSION_EXPIRE_AT_BROWSER_CLOSE = True
LABREVIEW_IDLE_MINUTES = env.int("LABREVIEW_IDLE_MINUTES", 30)
LABREVIEW_LOCKOUT_ATTEMPTS = env.int("LABREVIEW_LOCKOUT_ATTEMPTS", 5)
LABREVIEW_LOCKOUT_MINUTES = env.int("LABREVIEW_LOCKOUT_MINUTES", 15)

MAIL_CONFIGURED = bool(env.str("EMAIL_URL", ""))
globals().update(env.email_url_config(env.str("EMAIL_URL", "") or "dummymail://"))
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("LABREVIEW_EMAIL_FROM", "labreview@localhost")

# The address that people use decides the host names, and whether HTTPS is required.

_url = urlsplit(SITE_URL)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *filter(None, [_url.hostname])]
ALLOWED_HOSTS += env.list("LABREVIEW_ALLOWED_HOSTS", default=[])
CSRF_TRUSTED_ORIGINS = [f"{_url.scheme}://{_url.netloc}"] if SITE_URL else []
if _url.scheme == "https":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
if LABREVIEW_DEMO:  # Browsers share cookies between ports, and a real laboratory may run on the same host.
    SESSION_COOKIE_NAME = "demo_sessionid"

# Jobs

REDIS_URL = env.str("REDIS_URL", "")
LABREVIEW_JOB_LEASE_SECONDS = env.float("LABREVIEW_JOB_LEASE_SECONDS", 60)
LABREVIEW_JOB_LIMIT_MINUTES = env.float("LABREVIEW_JOB_LIMIT_MINUTES", 10)

# API

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "labreview.accounts.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["labreview.core.api.ActionPermission"],
    "DEFAULT_PARSER_CLASSES": [
        "labreview.core.parsers.JSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "labreview.core.api.Pagination",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "labreview.core.api.exception_handler",
    "URL_FORMAT_OVERRIDE": None,
}
FILTERS_EMPTY_CHOICE_LABEL = "Any"
SPECTACULAR_SETTINGS = {
    "TITLE": "labreview",
    "DESCRIPTION": "Gas chromatography runs, reviewed and signed.",
    "VERSION": __version__,
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "ENUM_NAME_OVERRIDES": {"DayMonthOrderEnum": ["mdy", "dmy"]},
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "docExpansion": "none"},
}

LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "labreview.config.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "labreview": {"level": env.str("LABREVIEW_LOG_LEVEL", "WARNING" if LABREVIEW_DEMO else "INFO").upper()},
    },
}
