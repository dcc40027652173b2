import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from procurement.config.environment import SETTINGS_MODULE

os.environ.setdefault("DJANGO_SETTINGS_MODULE", SETTINGS_MODULE)
application = get_wsgi_application()
# Import the views now, so that the web server's processes share them and no first request waits for pandas.
get_resolver().check()
