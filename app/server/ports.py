"""Take a port before anything slow starts, so that a taken one is reported at once."""

import os
import socket

from app.errors import SetupError


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = (
            os.strerror(error.errno)
            if error.errno and error.errno > 0
            else "that is no address of this machine"
        )
        raise SetupError(
            f"Cannot listen on {host}:{port}: {cause}. Choose another with --port (PORT= for make); 0 takes any."
        ) from None
