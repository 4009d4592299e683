"""The process of ensloc's own Prefect server: ``server_process full|temporary SOCKET``.

It ends when its standard input closes, which also happens when its parent is killed.
"""

import os
import socket
import sys
import threading
import time

from ensloc.runtime.garbage import collect_garbage_less_often

_SECONDS_TO_STOP = 10


def main(kind: str, descriptor: str) -> None:
    collect_garbage_less_often()  # before the long imports
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=kind == "temporary", final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        time.sleep(_SECONDS_TO_STOP)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run([socket.socket(fileno=int(descriptor))])


if __name__ == "__main__":
    main(*sys.argv[1:])
