"""The web server: gunicorn, or waitress where there is no fork."""

import socket
from importlib.util import find_spec
from typing import Any

from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.urls import get_resolver

from labreview.operations.processes import spare_the_collector

_THREADS = 4


def run(host: str, port: int, *, processes: int) -> None:
    application = get_wsgi_application()
    get_resolver().check()  # Imports every view now, so that the first request is as quick as the rest.
    connections.close_all()
    spare_the_collector()
    if find_spec("gunicorn") and find_spec("fcntl"):
        _gunicorn(application, address(host, port), processes)
    else:
        import waitress

        # As with gunicorn, settings decide whether X-Forwarded-Proto is believed.
        waitress.serve(
            application, listen=address(host, port), threads=2 * _THREADS, clear_untrusted_proxy_headers=False
        )


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def require_free(host: str, port: int) -> None:
    socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()


def is_listening(host: str, port: int) -> bool:
    try:
        socket.create_connection((reachable(host), port), timeout=1).close()
    except OSError:
        return False
    return True


def reachable(host: str) -> str:
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


def _gunicorn(application: object, bind: str, processes: int) -> None:
    from gunicorn.app.base import BaseApplication

    options = {
        "bind": bind,
        "workers": processes,
        "worker_class": "gthread",
        "threads": _THREADS,
        "timeout": 300,
        "graceful_timeout": 10,
        "loglevel": "warning",
        "control_socket_disable": True,
    }

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name in options.keys() & self.cfg.settings.keys():
                self.cfg.set(name, options[name])

        def load(self) -> Any:
            return application

    Server().run()
