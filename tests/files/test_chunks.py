"""A text is the same in chunks as it is whole, and so are its warnings and faults."""

import gzip
import os
import threading
import warnings

import pytest

import pyomo_uncertain as pu
from pyomo_uncertain.files import chunks
from pyomo_uncertain.files.text import read_text
from tests.files.test_read_model import MPS
from tests.helpers import refusal

TEXT = "one\r\ntwo\r\r\nthree\rfour\n\nZoé, five\nsix\x1a"


def outcome(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read()
        except (pu.ModelError, ValueError) as error:
            found = repr(error)
    return found, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize("named", [None, "utf-8", "cp1251", "gbk", "utf-16", "cyrilic"])
@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        "a\ne\u0301\n\ufeffb".encode(),
        "a\n王伟\n".encode("gbk"),
        b"a\n\x81\n",
        b"\xef\xbb\xbfa\n\xe9\n",
        b"a line of text\nand \0 more\n",
        b"a line of text\n\0\0",
        b"",
        gzip.compress(TEXT.encode("cp1252"), mtime=0),
        gzip.compress(TEXT.encode("cp1252"), mtime=0)[:-9],
    ],
    ids=lambda content: content[:12].hex(),
)
def test_chunks_make_up_the_whole(content, named, size, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_SIZE", size)
    path = tmp_path / "text"
    path.write_bytes(content)
    whole = outcome(lambda: read_text(path, named))
    assert outcome(lambda: "".join(chunks.Chunks(path, named))) == whole


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_model_may_come_through_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_text, args=[MPS], daemon=True).start()
    assert pu.solve(pu.read_model(pipe)).objective == -5.5


def test_a_file_that_stops_being_text_is_told(tmp_path):
    path = tmp_path / "text"
    path.write_bytes(b"one\n")
    text = chunks.Chunks(path)
    path.write_bytes(b"\xff\n")
    refusal(text.joined, "changed while it was read")
