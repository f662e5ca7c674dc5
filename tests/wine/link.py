"""Requests in both directions between Linux and Wine, over a socket on the loopback.

While one side waits for an answer it serves the other's requests, as COM does.
"""

import json
import socket
import traceback
from datetime import datetime
from decimal import Decimal


class Refused(Exception):
    """The other side raised an error. The arguments are its HRESULT, if any, and its text."""


class Link:
    """``side`` has a method for each request, and ``export`` and ``adopt`` for COM objects."""

    def __init__(self, connection, side):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream, self._side = connection.makefile("rwb"), side

    def ask(self, request, *arguments):
        self._send(request, arguments)
        return self.serve()

    def serve(self):
        """Until an answer comes."""
        while line := self._stream.readline():
            kind, content = json.loads(line, object_hook=self._decoded)
            if kind == "answer":
                return content
            if kind == "error":
                raise Refused(*content)
            try:
                self._send("answer", getattr(self._side, kind)(*content))
            except Exception as error:
                code = getattr(error, "hresult", None)
                self._send("error", [code, str(error) if code else traceback.format_exc()])
        raise EOFError("the other side has gone")

    def close(self):
        self._stream.close()

    def _send(self, kind, content):
        self._stream.write(json.dumps([kind, content], default=self._encoded).encode() + b"\n")
        self._stream.flush()

    def _encoded(self, value):
        if isinstance(value, datetime):
            return {"date": value.isoformat()}
        if isinstance(value, Decimal):
            return {"currency": str(value)}
        return {"object": self._side.export(value)}

    def _decoded(self, tagged):
        ((tag, content),) = tagged.items()
        readers = {"date": datetime.fromisoformat, "currency": Decimal, "object": self._side.adopt}
        return readers[tag](content)
