"""The image's health check: exits 0 if the service in this container is ready."""

import http.client
import os
import ssl
import sys

host, _, port = os.environ["LOTGATE_OPS_LISTEN"].rpartition(":")
host = {"0.0.0.0": "127.0.0.1", "[::]": "::1"}.get(host, host.strip("[]"))
if os.environ.get("LOTGATE_TLS_CERT"):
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
