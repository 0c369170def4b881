"""Settings come from the environment. The defaults use the embedded servers of the data folder."""

import datetime as dt
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ

import somnarium
from somnarium_web.services.data_folder import DataFolder

env = environ.Env()
_PACKAGE = Path(__file__).parent

DATA_FOLDER = DataFolder.chosen()
SECRET_KEY = env.str("SOMNARIUM_SECRET_KEY", "") or DATA_FOLDER.secret_key
DEBUG = env.bool("SOMNARIUM_DEBUG", False)
ALLOWED_HOSTS = env.list("SOMNARIUM_ALLOWED_HOSTS", default=["localhost", "127.0.0.1", "[::1]"])
TIME_ZONE = env.str("SOMNARIUM_TIME_ZONE", "UTC")
S3_BUCKET = env.str("SOMNARIUM_S3_BUCKET", "")
CACHE_GB = env.float("SOMNARIUM_CACHE_GB", 20)
CHECK_EVERY_DAYS = env.float("SOMNARIUM_CHECK_EVERY_DAYS", 30)
RESERVE_MB = env.float("SOMNARIUM_RESERVE_MB", None)
LOST_AFTER_S = max(5, env.int("SOMNARIUM_LOST_AFTER_S", 30))
PATIENCE_S = env.int("SOMNARIUM_PATIENCE_S", 3600)
PART_LIMIT_S = max(1, env.int("SOMNARIUM_PART_LIMIT_S", 7200))

# The address that people use. Links in mail are made from it, and never from a request's Host header.
PUBLIC_URL = env.str("SOMNARIUM_URL", "").rstrip("/")
if PUBLIC_URL:
    ALLOWED_HOSTS += [urlsplit(PUBLIC_URL).hostname]
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
if PUBLIC_URL.startswith("https://"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# How many proxies of one's own add to X-Forwarded-For.
PROXIES = env.int("SOMNARIUM_PROXIES", 1 if PUBLIC_URL.startswith("https://") else 0)

SENDS_MAIL = bool(PUBLIC_URL and env.str("EMAIL_URL", ""))
if SENDS_MAIL:
    vars().update(env.email_url("EMAIL_URL"))
DEFAULT_FROM_EMAIL = env.str(
    "SOMNARIUM_MAIL_FROM", f"somnarium@{urlsplit(PUBLIC_URL).hostname or 'localhost'}"
)
EMAIL_TIMEOUT = 10

_EMBEDDED: dict[str, Any] = {"ENGINE": "django.db.backends.postgresql", **DATA_FOLDER.database}
EMBEDS_DATABASE = not env.str("DATABASE_URL", "")
DATABASES = {"default": _EMBEDDED if EMBEDS_DATABASE else env.db_url("DATABASE_URL")}
DATABASES["default"].update(CONN_MAX_AGE=60, CONN_HEALTH_CHECKS=True)
DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 5)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
REDIS_URL = env.str("REDIS_URL", "") or DATA_FOLDER.redis_url

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "axes",
    "django_htmx",
    "ninja",
    "somnarium_web.accounts",
    "somnarium_web.storage",
    "somnarium_web.archive",
    "somnarium_web.runs",
    "somnarium_web.review",
    "somnarium_web.questions",
    "somnarium_web.quality",
]
MIDDLEWARE = [
    "somnarium_web.site.middleware.health",
    "somnarium_web.site.middleware.behind_proxies",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "somnarium_web.site.middleware.guard_pages",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "somnarium_web.site.people.guards.end_idle_sign_ins",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "somnarium_web.site.people.guards.RequireSecondFactor",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "somnarium_web.site.middleware.Refusals",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "somnarium_web.site.urls"

# The wheel holds the templates inside the package. A checkout has them at its top.
_TEMPLATES = (
    _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parents[1] / "templates"
)
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_TEMPLATES],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "somnarium_web.site.filters"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"

# Served from where they are installed, so there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_DIRS = [
    _PACKAGE / "static",
    Path(somnarium.__file__).parent / "pages" / "static",
    ("plotly", Path(str(metadata.distribution("plotly").locate_file("plotly/package_data")))),
]
WHITENOISE_USE_FINDERS = True

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
# By both: a stranger must not lock out a name, nor one person a lab that shares an address.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT, AXES_COOLOFF_TIME = 5, dt.timedelta(minutes=15)
AXES_RESET_ON_SUCCESS, AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = True, False
AXES_LOCKOUT_TEMPLATE, AXES_ENABLE_ADMIN = "accounts/locked_out.html", False
LOGIN_URL, LOGIN_REDIRECT_URL, LOGOUT_REDIRECT_URL = "sign-in", "home", "sign-in"
IDLE_MINUTES = env.float("SOMNARIUM_IDLE_MINUTES", 12 * 60)

# django-allauth serves the institution's sign-in and the second factor. Passwords and invitations are our
# own.
ACCOUNT_ADAPTER = "somnarium_web.site.people.adapters.Accounts"
SOCIALACCOUNT_ADAPTER = "somnarium_web.site.people.adapters.InstitutionAccounts"
ACCOUNT_EMAIL_VERIFICATION, ACCOUNT_UNIQUE_EMAIL, MFA_ALLOW_UNVERIFIED_EMAIL = "none", False, True
MFA_TOTP_ISSUER, MFA_TOTP_TOLERANCE = "Somnarium", 1
OIDC_URL = env.str("SOMNARIUM_OIDC_URL", "")
OIDC_NAME = env.str("SOMNARIUM_OIDC_NAME", "") or "your institution"
OIDC_ADMITS_ALL = env.bool("SOMNARIUM_OIDC_ADMITS_ALL", False)
_INSTITUTION = {
    "provider_id": "institution",
    "name": OIDC_NAME,
    "client_id": env.str("SOMNARIUM_OIDC_CLIENT_ID", ""),
    "secret": env.str("SOMNARIUM_OIDC_SECRET", ""),
    "settings": {"server_url": OIDC_URL, "oauth_pkce_enabled": True},
}
SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [_INSTITUTION] if OIDC_URL else []}}
# All processes must know which codes were used, and how many were wrong.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": REDIS_URL.replace("redis+socket://", "unix://"),
    }
}

# The page that confirms a batch has five fields for each file, and an upload's chunk is up to 8 MB.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000
DATA_UPLOAD_MAX_MEMORY_SIZE = 9 * 2**20
FILE_UPLOAD_TEMP_DIR = DATA_FOLDER / "uploads" if DATA_FOLDER.exists else None

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    # It would log a traceback for each refusal.
    "loggers": {"django.request": {"level": "ERROR"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
}
