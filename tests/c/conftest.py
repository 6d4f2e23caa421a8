"""The C library through ctypes, with the prototypes and constants of its header."""

import ctypes
import json
import os
import re
import sys
from pathlib import Path

import pytest

INCLUDE = Path(__file__).resolve().parents[2] / "crates/leadscrew-c/include"
FILE = {"win32": "leadscrew_c.dll", "darwin": "libleadscrew_c.dylib"}
TYPES = {
    "int32_t ": ctypes.c_int32,
    "double ": ctypes.c_double,
    "const char *": ctypes.c_char_p,
    "char *": ctypes.c_char_p,
    "int32_t *": ctypes.POINTER(ctypes.c_int32),
    "double *": ctypes.POINTER(ctypes.c_double),
    "const double *": ctypes.POINTER(ctypes.c_double),
}


class Library:
    """`c.move_to(...)` gives the name of the status; `c.ok`, `c.number` and so on need success."""

    def __init__(self, path):
        self.path, self.include = path, INCLUDE
        self.dll, header = ctypes.CDLL(str(path)), (INCLUDE / "leadscrew.h").read_text()
        defined = re.findall(r"^#define LEADSCREW_(?!LOCK_|TRIGGER_)(\w+) (\d+)", header, re.M)
        self.statuses = {int(number): name for name, number in defined}
        self.functions = {}
        for name, listed in re.findall(r"^int32_t leadscrew_(\w+)\((.*?)\);", header, re.M | re.S):
            self.functions[name] = re.findall(r"(\w[\w ]* \*?)(\w+)", listed)
            function = getattr(self.dll, f"leadscrew_{name}")
            function.argtypes = [TYPES[kind] for kind, _ in self.functions[name]]

    def __getattr__(self, name):
        def convert(given):
            if isinstance(given, list):
                return (ctypes.c_double * len(given))(*given)
            given = json.dumps(given) if isinstance(given, dict) else given
            return given.encode() if isinstance(given, str) else given

        function = getattr(self.dll, f"leadscrew_{name}")
        return lambda *arguments: self.statuses[function(*map(convert, arguments))]

    def why(self, rig, status):
        [number] = [number for number, name in self.statuses.items() if name == status]
        return self.text("error_text", rig, number)

    def ok(self, name, *arguments):
        status = getattr(self, name)(*arguments)
        assert status == "OK", self.why(0 if name == "open" else arguments[0], status)

    def integer(self, name, *arguments):
        self.ok(name, *arguments, result := ctypes.c_int32())
        return result.value

    def number(self, name, *arguments):
        self.ok(name, *arguments, result := ctypes.c_double())
        return result.value

    def text(self, name, *arguments):
        text = ctypes.create_string_buffer(1 << 20)
        self.ok(name, *arguments, text, len(text), ctypes.c_int32())
        return text.value.decode()

    def ask(self, rig, name, params=""):
        job = self.integer("call", rig, name, params)
        return self.text("reply", rig, job, "")


@pytest.fixture(scope="session")
def library(leadscrew_bin):
    return Library(Path(leadscrew_bin).with_name(FILE.get(sys.platform, "libleadscrew_c.so")))


@pytest.fixture
def c(library, leadscrew_simulator):
    """Its rigs close before the simulators do."""
    yield library
    assert library.close_all() == "OK"


@pytest.fixture
def serve(start):
    """Serves an address or a rig file, and gives the server's URL."""

    def serve(source):
        flag = "--rig" if os.path.isfile(source) else "-d"
        return json.loads(start(flag, source, "serve", "--port=0", "--json").stdout.readline())[
            "url"
        ]

    return serve
