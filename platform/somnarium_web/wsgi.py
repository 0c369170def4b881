import gc
import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from somnarium.framework.running.steps import software_version
from somnarium_web.services.streams import with_bounded_downloads

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "somnarium_web.settings")
application = with_bounded_downloads(get_wsgi_application())
# Loaded now and shared by gunicorn's forks, so that the first visitor does not wait for pandas and Plotly.
import_module(settings.ROOT_URLCONF)
import_module("scipy.signal")
software_version()
# Otherwise the collector walks through all of that now and then, in the middle of a request.
gc.freeze()
