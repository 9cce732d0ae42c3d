"""The image's health check: exits 0 when the API in this container is ready."""

import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", 8000, timeout=8)
try:
    connection.request("GET", "/readyz")
    status = connection.getresponse().status
except OSError as error:
    sys.exit(f"not listening: {error}")
sys.exit(0 if status == 200 else f"/readyz answered {status}")
