"""Files to and from the browser, as plain bytes. Through a callback, base64 and JSON would hold
a scan in memory several times over.

Names and tokens travel in headers and bodies, never in an address, which servers log.
"""

from __future__ import annotations

import json
import re
from collections import Counter
from urllib.parse import unquote

from flask import Flask, Response, jsonify, request

from qrdash import limits
from qrdash.errors import InputError, printable, quoted
from qrdash.io.folders import MAX_FILES
from qrdash.io.source import MAX_FILE_MB, Upload
from qrdash.web.jobs import host, uploads

# A 240 × 240 × 155 scan of doubles has 71 MB.
_SMALL_HOST_MB = 100
_MAX_LIST_BYTES = 2_000_000
_NOT_WHOLE = "The files did not arrive whole. Choose them again."


def max_megabytes() -> float:
    """The web server holds an upload in memory, so a small host takes less than the readers do."""
    usual = MAX_FILE_MB if host.current().work.megabytes > 2 * MAX_FILE_MB else _SMALL_HOST_MB
    return min(limits.setting("QRDASH_UPLOAD_MB", usual), MAX_FILE_MB)


def too_large() -> str:
    return (
        f"This is more than the limit of {max_megabytes():g} MB, for all files together."
        " Crop or bin the data, or save them as .npz or .nii.gz, which are packed."
    )


def accept_uploads(server: Flask) -> None:
    """Each page that takes files asks for these routes."""
    if "upload" not in server.view_functions:
        server.add_url_rule("/data/upload", "upload", _receive, methods=["POST"])
        server.add_url_rule("/data/delete", "delete", _delete, methods=["POST"])


def attachment(name: str, content: bytes, mimetype: str = "application/octet-stream") -> Response:
    """`name` is qrdash's own, never a visitor's."""
    headers = {"X-File-Name": name, "Content-Disposition": f"attachment; filename={name}"}
    return Response(content, mimetype=mimetype, headers=headers | {"Cache-Control": "no-store"})


def refusal(message: str) -> Response:
    """An answer like any other, so that the browser logs no fault."""
    return jsonify(problem=message)


def _receive() -> Response:
    """One file, or with X-List-Bytes a set: its JSON list of [name, bytes], then each file."""
    # A page of another site cannot set these headers, so it cannot fill the store.
    name, listed = request.headers.get("X-File-Name", ""), request.headers.get("X-List-Bytes")
    size, limit = request.content_length or 0, int(max_megabytes() * 1e6)
    try:
        head = 0 if listed is None else _whole(listed, min(size, _MAX_LIST_BYTES))
        if size - head > limit:
            return refusal(too_large())
        # `get_data` would hold it twice.
        read = request.input_stream.read
        entries = [(unquote(name), size)] if listed is None else _entries(read(head), size - head)
        files = tuple(Upload(_tidy(name), read(length)) for name, length in entries)
        names = [file.name for file in files]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"Two files are named {quoted(twice[0])}. Rename one of them.")
        token = uploads.put(files if files[1:] else files[0])
    except InputError as error:
        return refusal(str(error))
    return jsonify(token=token, bytes=size - head, names=names)


def _entries(listing: bytes, total: int) -> list[tuple[str, int]]:
    try:
        entries = [(str(name), _whole(length, total)) for name, length in json.loads(listing)]
    except (ValueError, TypeError, RecursionError):
        raise InputError(_NOT_WHOLE) from None
    if len(entries) > MAX_FILES:
        raise InputError(f"These are {len(entries):,} files, and the limit is {MAX_FILES:,}.")
    if not entries or sum(length for _, length in entries) != total:
        raise InputError(_NOT_WHOLE)
    return entries


def _whole(sent: object, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", str(sent)) or int(str(sent)) > most:
        raise InputError(_NOT_WHOLE)
    return int(str(sent))


def _tidy(name: str) -> str:
    if tidied := printable(name).replace("\\", "/").rpartition("/")[2][-255:]:
        return tidied
    raise InputError("The file came without a name. Choose it again.")


def _delete() -> Response:
    sent = request.get_json(silent=True)
    uploads.delete(sent.get("token") if isinstance(sent, dict) else None)
    return jsonify(deleted=True)
