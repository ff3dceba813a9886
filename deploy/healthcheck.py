"""The image's health check: exits 0 if the service in this container is ready."""

import http.client
import os
import ssl
import sys
from itertools import pairwise
from pathlib import Path


def settings(pid):
    """The service's variables, with the flags of its command over them."""
    found = dict(os.environ)
    words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
    for word, following in pairwise(words):
        if word.startswith("--"):
            flag, equals, value = word[2:].partition("=")
            found[f"LOTGATE_{flag.upper().replace('-', '_')}"] = value if equals else following
    return found


# A container's first process is the service, or an init that was given the service's command.
service = settings(sys.argv[1] if sys.argv[1:] else 1)
host, _, port = service["LOTGATE_OPS_LISTEN"].rpartition(":")
host = {"0.0.0.0": "127.0.0.1", "[::]": "::1"}.get(host, host.strip("[]"))
if service.get("LOTGATE_TLS_CERT"):
    # The certificate is not made out to loopback, and nothing secret is sent.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    connection = http.client.HTTPSConnection(host, int(port), timeout=4, context=context)
else:
    connection = http.client.HTTPConnection(host, int(port), timeout=4)
try:
    connection.request("GET", "/readyz")
    reply = connection.getresponse()
except OSError as error:
    sys.exit(str(error))
print(reply.read().decode(), end="")
sys.exit(reply.status != 200)
