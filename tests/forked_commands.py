"""Runs `tailwatch` commands as forks of one process that has done their imports, which take most of their time.

`python forked_commands.py SOCKET` serves, and `python -S forked_commands.py SOCKET ARGUMENTS...` runs a command
with the caller's folder, environment and standard streams.
"""

import json
import os
import socket
import sys
from pathlib import Path


def serve(address):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import app.cli.display.series_text
    import app.cli.offline.portfolio
    import app.server.backup

    listener = socket.create_server(address, family=socket.AF_UNIX)
    print("ready", flush=True)
    while True:
        caller, _ = listener.accept()
        _, streams, *_ = socket.recv_fds(caller, 1, 3)
        with caller, caller.makefile() as request:
            arguments, folder, variables = json.load(request)
            if not (child := os.fork()):
                break
            for stream in streams:
                os.close(stream)
            caller.sendall(bytes([os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) % 256]))
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.argv[1:] = arguments
    app.cli.main()


def run(address, *arguments):
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [b" "], [0, 1, 2])
        server.sendall(json.dumps([arguments, str(Path.cwd()), dict(os.environ)]).encode())
        server.shutdown(socket.SHUT_WR)
        sys.exit(server.recv(1)[0])


if __name__ == "__main__":
    (run if sys.argv[2:] else serve)(*sys.argv[1:])
