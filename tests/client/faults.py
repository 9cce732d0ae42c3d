"""Real faults: an HTTP proxy on loopback that misbehaves as told, and a model whose next job fails."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import psycopg

LOSE_THE_ANSWER = "lose the answer"


def spoil_checkpoints(service, series):
    with psycopg.connect(service.settings["database_url"]) as connection:
        connection.execute(
            "UPDATE checkpoints SET state = 'rubbish' WHERE model_id IN "
            "(SELECT models.id FROM models JOIN series ON series.id = series_id WHERE series.name = %s)",
            [series],
        )


class Proxy(ThreadingHTTPServer):
    """Each request takes the next of `faults`: a status with headers, or LOSE_THE_ANSWER. Then all pass."""

    def __init__(self, target, faults=(), prefix=""):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = httpx.Client(base_url=target, timeout=120, trust_env=False)
        self.faults, self.prefix, self.requests, self.statuses = list(faults), prefix, [], []
        self.rewrite = lambda body: body
        self.url = f"http://127.0.0.1:{self.server_port}{prefix}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.upstream.close()


class _Handler(BaseHTTPRequestHandler):
    def _relay(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        proxy.requests.append(self.path)
        fault = proxy.faults.pop(0) if proxy.faults else None
        if isinstance(fault, tuple):
            return self._answer(*fault, b"<html>from the proxy</html>")
        # Without the Host header, the service's links name the service itself.
        headers = {name: value for name, value in self.headers.items() if name != "Host"}
        path = self.path.removeprefix(proxy.prefix)
        answer = proxy.upstream.request(self.command, path, content=body, headers=headers)
        if fault == LOSE_THE_ANSWER:
            return None
        kept = {name: answer.headers[name] for name in ("Content-Type", "ETag") if name in answer.headers}
        return self._answer(answer.status_code, kept, proxy.rewrite(answer.content))

    do_GET = do_PUT = do_POST = do_DELETE = _relay

    def _answer(self, status, headers, body):
        self.server.statuses.append(status)
        self.send_response(status)
        for name, value in (headers | {"Content-Length": str(len(body))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
