"""The product's settings, kept away from any real lab. conftest.py points them at servers of their own."""

import os
import tempfile

for name in [name for name in os.environ if name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL")]:
    del os.environ[name]
os.environ["SMITHLAB_DATA_DIR"] = os.path.join(tempfile.gettempdir(), f"smithlab-tests-{os.getpid()}")

from labsite.settings import *  # noqa: E402, F403

PACE = 0
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # saves a scan of all static files for every test client
LEASE_S = 300
REQUESTS_PER_MINUTE = 0  # ids repeat from test to test, and the counts would add up
