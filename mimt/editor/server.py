"""The editor's web server. It listens on loopback, and answers only its own page, which has its token."""

from __future__ import annotations

import json
import logging
import math
import secrets
import socket
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import waitress
from werkzeug import Request, Response, exceptions
from werkzeug.routing import Map, Rule
from werkzeug.utils import send_file

from mimt.editor import page
from mimt.editor.document import Document, StaleError, State
from mimt.editor.edits import read_edit
from mimt.editor.export import export
from mimt.editor.recording import Recording
from mimt.editor.systems import Systems
from mimt.errors import MimtError, OptionError, OutputError, SetupError
from mimt.options import Options
from mimt.reading.text import schema
from mimt.types.played import LONGEST_S, Bounds

log = logging.getLogger(__name__)
HOST = "127.0.0.1"
LARGEST_REQUEST = 8 << 20
"""In bytes: room to select every note of half an hour."""
THREADS = 6
"""A browser opens as many connections, so an export or a long notation holds up no other request."""
HEADERS = {
    # Verovio's pictures have style elements, and their fonts as data.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; media-src blob:; font-src data:; img-src data:; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
ROUTES = Map(
    [
        *(Rule(f"/{path}", endpoint=name, methods=["GET"]) for path, name in {
            "": "page", "page.js": "script", "page.css": "style", "state": "state", "recording": "recording",
            f"tiles/<int(max={LONGEST_S}):number>": "tile", "files/<path:name>": "file",
        }.items()),
        *(Rule(f"/{name}", endpoint=name, methods=["POST"]) for name in (
            "system", "edit", "undo", "redo", "restore", "export",
        )),
    ],
    merge_slashes=False,
)  # fmt: skip


@dataclass(frozen=True)
class _Seen:
    """The state that the page shows."""

    revision: int


@dataclass(frozen=True)
class _Wanted(_Seen):
    """A system that the page asks for. Without a time, it runs from the start or to the end."""

    width: Annotated[int, Bounds(500, 10_000)]
    first_s: float = -math.inf
    stop_s: float = math.inf
    part: str = ""


class Editor:
    """The WSGI application for one folder, at one `port`. `source` is the recording, if no review page holds it."""

    def __init__(self, folder: Path, options: Options, port: int, source: Path | None = None) -> None:
        self._options, self._token = options, secrets.token_urlsafe(24)
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}
        self.address = f"http://{HOST}:{port}/{self._token}/"
        # The page on screen is at sounding pitch, as the piano roll and the recording are.
        sounding = replace(options, transpose="C")
        self.document, self.systems = Document(folder, sounding), Systems(sounding)
        self.recording = Recording.of(folder, self.document.state.performance, source)
        self._exporting, self._written = threading.Lock(), list[str]()

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        request = Request(environ)
        request.max_content_length = LARGEST_REQUEST
        try:
            response = self._answer(request)
        except exceptions.HTTPException as error:
            response = _refusal(error.code or 400, error.description or "")
        except StaleError as error:
            response = _refusal(409, str(error))
        except MimtError as error:
            response = _refusal({OutputError: 507, SetupError: 503}.get(type(error), 400), str(error))
        except Exception as error:  # A fault of ours must not end the editor: what is saved can still be undone.
            log.debug("while answering %s", request.path.rpartition("/")[2], exc_info=True)
            response = _refusal(500, f"unexpected {type(error).__name__}: {error} (--verbose shows where)")
        response.headers.update(HEADERS)
        if response.mimetype == "application/pdf":  # Safari's viewer is a plug-in, which the policy would block.
            del response.headers["Content-Security-Policy"]
        return response(environ, start_response)

    def _answer(self, request: Request) -> Response:
        host, (token, slash, path) = request.headers.get("Host", ""), request.path[1:].partition("/")
        if host not in self._hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise exceptions.Forbidden("the editor answers only its own page")
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            raise exceptions.Forbidden("open the whole address that mimt edit printed")
        if not slash:
            return Response(status=308, headers={"Location": f"/{token}/"})
        name, values = ROUTES.bind(host).match(f"/{path}", request.method)
        return getattr(self, f"_{name}")(request, **values)

    def _page(self, request: Request) -> Response:
        return Response(page.html(has_recording=bool(self.recording)), mimetype="text/html")

    def _script(self, request: Request) -> Response:
        return Response(page.script(), mimetype="text/javascript")

    def _style(self, request: Request) -> Response:
        return Response(page.style(), mimetype="text/css")

    def _state(self, request: Request) -> Response:
        state = self.document.refreshed()
        if request.args.get("revision", type=int) == state.revision:
            return _json({"revision": state.revision, "notice": state.notice})
        return _shown(state)

    def _recording(self, request: Request) -> Response:
        if not self.recording:
            raise exceptions.NotFound("there is no recording")
        return Response(self.recording.mp3, mimetype="audio/mpeg")

    def _tile(self, request: Request, number: int) -> Response:
        if not self.recording:
            raise exceptions.NotFound("there is no recording")
        tuning_hz = self.document.state.performance.tuning_hz or 440.0
        return Response(self.recording.tile(number, tuning_hz), mimetype="application/octet-stream")

    def _file(self, request: Request, name: str) -> Response:
        folder = self.document.folder.resolve()
        if name not in self._written or not (path := (folder / name).resolve()).is_relative_to(folder):
            raise exceptions.NotFound("the editor has not written that file")
        try:
            return send_file(path, request.environ, as_attachment=path.suffix != ".pdf")
        except OSError:
            raise exceptions.NotFound("that file is gone") from None

    def _system(self, request: Request) -> Response:
        wanted, state = schema.read(_Wanted, _body(request)), self.document.state
        if wanted.revision != state.revision:
            return _json({"stale": True})
        return _json(self.systems.system(state.performance, wanted.first_s, wanted.stop_s, wanted.width, wanted.part))

    def _edit(self, request: Request) -> Response:
        body = _body(request)
        revision = schema.read(_Seen, body).revision
        state, outcome = self.document.apply(read_edit(body.get("edit")), revision)
        return _shown(state, selected=outcome.notes)

    def _undo(self, request: Request) -> Response:
        return _shown(self.document.go(-1, schema.read(_Seen, _body(request)).revision))

    def _redo(self, request: Request) -> Response:
        return _shown(self.document.go(1, schema.read(_Seen, _body(request)).revision))

    def _restore(self, request: Request) -> Response:
        return _shown(self.document.restore(schema.read(_Seen, _body(request)).revision))

    def _export(self, request: Request) -> Response:
        _body(request)
        with self._exporting, _Warnings() as warnings:
            performance, audio = (
                self.document.refreshed().performance,
                self.recording.source if self.recording else None,
            )
            self._written = export(self.document.folder, performance, self._options, audio)
        return _json({"folder": str(self.document.folder.resolve()), "files": self._written, "warnings": warnings})


class _Warnings(logging.Handler):
    """Gathers the warnings of a `with` block, since the user is looking at the page and not at the terminal."""

    def __enter__(self) -> list[str]:
        self._said: list[str] = []
        self.setLevel(logging.WARNING)
        logging.getLogger("mimt").addHandler(self)
        return self._said

    def emit(self, record: logging.LogRecord) -> None:
        self._said.append(record.getMessage())

    def __exit__(self, *_: object) -> None:
        logging.getLogger("mimt").removeHandler(self)


def _body(request: Request) -> Any:
    if not request.is_json:
        raise exceptions.UnsupportedMediaType("the request must be application/json")
    try:
        return json.loads(request.get_data())
    except (ValueError, RecursionError):
        raise exceptions.BadRequest("the request is not JSON") from None


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content), status, mimetype="application/json")


def _refusal(status: int, words: str) -> Response:
    return _json({"error": words}, status)


def _shown(state: State, **more: Any) -> Response:
    return Response(page.state_text(state, **more), mimetype="application/json")


class Server:
    """An editor that is listening. Port 0 takes any that is free. It is an `OptionError` if the port cannot be had."""

    def __init__(self, folder: Path, options: Options, port: int = 0, source: Path | None = None) -> None:
        try:
            # Waitress's own socket would let another program on Windows share the port.
            listening = socket.create_server((HOST, port))
        except OSError as error:
            raise OptionError(
                f"--port: {port} cannot be used: {(error.strerror or '').split(' (')[0].lower()}"
            ) from None
        try:
            self.editor = Editor(folder, options, listening.getsockname()[1], source)
        except BaseException:
            listening.close()
            raise
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # That requests wait for a thread is no fault.
        self._waitress = waitress.create_server(
            self.editor, sockets=[listening], threads=THREADS, ident="mimt", max_request_body_size=LARGEST_REQUEST,
            # Waitress would spool anything larger to a temporary file, and the disk may be full.
            inbuf_overflow=LARGEST_REQUEST, outbuf_overflow=1 << 30,
        )  # fmt: skip

    def run(self) -> None:
        """Answer requests until Ctrl-C."""
        self._waitress.run()
