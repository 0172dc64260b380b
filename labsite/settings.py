"""Django's settings. docs/administration.md lists the environment variables."""

import math
import os
import secrets
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import dj_database_url

from labsite import environment
from measurements import __version__
from measurements.errors import LabError

DATA_DIR = environment.data_dir()
LAB_NAME = os.environ.get("SMITHLAB_NAME") or "SmithLab"
LAB_POSTAL_ADDRESS = os.environ.get("SMITHLAB_POSTAL_ADDRESS") or "No address is set"
LAB_COUNTRY = (os.environ.get("SMITHLAB_COUNTRY") or "ZZ").upper()[:2]
LAB_URL = os.environ.get("SMITHLAB_URL", "").rstrip("/")
LAB_ADDRESS = LAB_URL or os.environ.get("SMITHLAB_ADDRESS", "http://127.0.0.1:8000")  # for links in mail
ALLOW_SIGNUP = environment.flag("SMITHLAB_ALLOW_SIGNUP")
MAX_QUEUED_JOBS = int(environment.number("SMITHLAB_MAX_QUEUED_JOBS", 20))
REQUESTS_PER_MINUTE = int(environment.number("SMITHLAB_REQUESTS_PER_MINUTE", 3000))
PACE = environment.number("SMITHLAB_PACE", 1)
LEASE_S = max(environment.number("SMITHLAB_LEASE_S", 20), 2)
SWEEP_S = LEASE_S / 5

# The web server makes a lasting key before it starts. Other commands sign nothing that must outlive them.
SECRET_KEY = environment.secret_key() or secrets.token_urlsafe(50)
DEBUG = False
ALLOWED_HOSTS = [
    "localhost",
    "127.0.0.1",
    "[::1]",
    *os.environ.get("SMITHLAB_ALLOWED_HOSTS", "").replace(",", " ").split(),
]
if LAB_URL:
    ALLOWED_HOSTS.append(urlsplit(LAB_URL).hostname or "")
    CSRF_TRUSTED_ORIGINS = [LAB_URL]
if LAB_URL.startswith("https://"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 86_400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    ALLAUTH_TRUSTED_PROXY_COUNT = 1

INSTALLED_APPS = [
    "frontend",  # first, so that its templates replace allauth's
    "labsite",
    "labsite.accounts",
    "measurements.audit",
    "measurements.inventory",
    "measurements.jobs",
    "measurements.calibrations",
    "measurements.bookings",
    "measurements.courses",
    "allauth",
    "allauth.account",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "pgtrigger",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "frontend.middleware.GateMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "measurements.audit.middleware.AuditMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "frontend.middleware.PageMiddleware",
]
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "script-src": ["'self'"],
        # The hash is that of an empty style element, which Plotly fills rule by rule.
        "style-src": ["'self'", "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"],
        "img-src": ["'self'", "data:", "blob:"],  # a plot is saved through a blob
        "form-action": ["'self'"],
        **{name: ["'none'"] for name in ("base-uri", "frame-ancestors", "object-src")},
    }
}
CSRF_FAILURE_VIEW = "frontend.views.errors.csrf_failure"
ROOT_URLCONF = "labsite.urls"
FORM_RENDERER = "frontend.forms.rendering.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "frontend.context.lab",
            ],
            "builtins": ["frontend.templatetags.lab", "django.templatetags.static"],
        },
    }
]

_database_url = environment.service_url("DATABASE_URL") or "postgresql:///smithlab"
if not _database_url.startswith(("postgres://", "postgresql://")):
    raise LabError("DATABASE_URL must name a PostgreSQL database, as postgresql://USER:PASSWORD@HOST/NAME.")
try:
    _database: dict[str, Any] = dict(dj_database_url.parse(_database_url, engine="labsite.database"))
except ValueError:
    raise LabError(
        "DATABASE_URL is not a valid URL. Percent-encode special characters in the password."
    ) from None
_database["OPTIONS"] = {
    "connect_timeout": 5,
    # A cut link is known only by its silence. A worker must notice it while it may still switch off.
    "tcp_user_timeout": int(1000 * LEASE_S / 3),
    "keepalives_idle": math.ceil(LEASE_S / 6),
    "keepalives_interval": 1,
    # Prepared statements halve the time of the queue's small queries.
    "server_side_binding": True,
    "prepare_threshold": 2,
    **_database.get("OPTIONS", {}),
    "pool": {
        "min_size": 1,
        "max_size": 16,
        "timeout": min(5, LEASE_S / 3),
        "max_idle": 60,
        "reconnect_timeout": 3,
    },
}
DATABASES = {"default": _database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
# In PostgreSQL, so that sign-in is throttled across processes and still works when Redis is down.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    },
    "local": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache", "OPTIONS": {"MAX_ENTRIES": 5000}},
    "template_fragments": {
        "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
        "LOCATION": "fragments",
    },
}
REDIS_URL = environment.service_url("REDIS_URL")

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["labsite.accounts.sessions.AuthenticationBackend"]
SESSION_ENGINE = "labsite.accounts.sessions"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "home"
ACCOUNT_ADAPTER = "labsite.accounts.adapter.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*", "password2*"]
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_SESSION_REMEMBER = True
# A whole class may sign in at once from one address, so the tight limit is the one on each account.
ACCOUNT_RATE_LIMITS = {"login": "600/m/ip", "login_failed": "100/m/ip,5/300s/key"}
PASSWORD_RESET_TIMEOUT = 7 * 86_400
REST_KNOX = {"TOKEN_TTL": None}

_mail = urlsplit(os.environ.get("EMAIL_URL", ""))
SENDS_MAIL = bool(_mail.hostname)
DEFAULT_FROM_EMAIL = os.environ.get("SMITHLAB_EMAIL_FROM") or "smithlab@localhost"
EMAIL_BACKEND = f"django.core.mail.backends.{'smtp' if SENDS_MAIL else 'dummy'}.EmailBackend"
EMAIL_USE_SSL, EMAIL_USE_TLS = _mail.scheme == "smtps", _mail.scheme == "smtp+tls"
EMAIL_HOST, EMAIL_PORT = (
    _mail.hostname or "",
    _mail.port or (465 if EMAIL_USE_SSL else 587 if EMAIL_USE_TLS else 25),
)
EMAIL_HOST_USER, EMAIL_HOST_PASSWORD = unquote(_mail.username or ""), unquote(_mail.password or "")
EMAIL_TIMEOUT = 10

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "labsite.accounts.tokens.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["labsite.throttling.Throttle"],
    "NUM_PROXIES": int(LAB_URL.startswith("https://")),
    "DEFAULT_PARSER_CLASSES": ["labsite.rest.JSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["labsite.rest.FilterBackend"],
    "DEFAULT_METADATA_CLASS": None,  # the OpenAPI schema describes the routes
    "DEFAULT_PAGINATION_CLASS": "labsite.rest.Pagination",
    "DEFAULT_SCHEMA_CLASS": "labsite.openapi.Schema",
    "EXCEPTION_HANDLER": "labsite.rest.handle_exception",
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "labsite.rest.Negotiation",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "SmithLab",
    "DESCRIPTION": "Send `Authorization: Token …`. Make a token on your account's page.",
    "VERSION": __version__,
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["labsite.openapi.add_shared_components"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

TIME_ZONE = os.environ.get("SMITHLAB_TIME_ZONE") or "UTC"
USE_I18N = False
FORMAT_MODULE_PATH = "frontend.locale_formats"

# Served straight from the installed packages, so there is no step that collects them.
STATIC_URL = "/static/"
STATICFILES_DIRS = [("plotly", Path(find_spec("plotly").origin).parent / "package_data")]  # type: ignore[union-attr, arg-type]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 600

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"()": "labsite.logs.Formatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"measurements": {"level": "INFO"}, "django": {"handlers": [], "level": "ERROR"}},
}
