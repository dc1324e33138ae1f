import gzip
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from optim.errors import InputError
from optim.files import text
from optim.files.text import (
    parse_integer,
    parse_number,
    read_bytes,
    read_lines,
    read_text,
    stream_lines,
    suffix,
)

SAMPLE = "name x\n\nZürich 1.5\n東京 2\n"
NUMBERED = [(1, "name x"), (2, ""), (3, "Zürich 1.5"), (4, "東京 2")]


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "мой файл.txt"
        path.write_bytes(content)
        return path

    return write


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "expected"),
    [("a.CSV", ".csv"), ("a.b.Nii.GZ", ".nii"), ("a.gz", ""), (".gz", ""), ("v1.2/points", "")],
)
def test_suffix(name, expected):
    assert suffix(name) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_and_packing_give_the_same_lines(save, caplog, encoding, mark, end):
    content = (mark + SAMPLE.replace("\n", end)).encode(encoding)
    for path in map(save, (content, gzip.compress(content))):
        assert read_text(path) == SAMPLE
        assert read_lines(path) == list(stream_lines(path)) == NUMBERED
    assert not caplog.text


def test_a_code_page_is_read_line_by_line_with_one_notice(save, caplog, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    path = save("Köln\n".encode() + "Besançon €\nMálaga".encode("cp1252"))
    assert read_text(path) == "Köln\nBesançon €\nMálaga"
    assert len(caplog.records) == 1
    assert "line 2" in caplog.text


def test_a_stray_byte_leaves_the_rest_of_its_line_alone(save):
    assert read_text(save("Köln".encode() + b"\x92s")).startswith("Köln")


def test_on_windows_the_code_page_is_that_of_the_system(save, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read_text(save("Москва".encode("cp1251"))) == "Москва"


def test_joined_files_and_a_dos_end_mark(save):
    assert read_text(save("\ufeffa\n\ufeffb\n\x1a".encode())) == "a\nb\n"


def test_lines_are_whole_across_blocks(save, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 3)
    assert list(stream_lines(save(SAMPLE.replace("\n", "\r\n").encode()))) == NUMBERED


@pytest.mark.parametrize("read", [read_text, lambda path: list(stream_lines(path))])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (gzip.compress(b"", mtime=0), "empty"),
        (b"\xef\xbb\xbf \r\n", "blank"),
        (b"one\ntwo\nthree, four and five\x00\x01\x02", "binary"),
        (bytes(100), "binary"),
        (b"PK\x03\x04rest", "zip archive"),
        (b"\xd0\xcf\x11\xe0rest", "Office"),
        (gzip.compress(b"1 2 3\n" * 99, mtime=0)[:-9], "damaged or cut short"),
        ("1 2 3".encode("utf-16")[:-1], "damaged or cut short"),
    ],
)
def test_what_is_not_text_is_refused(save, read, content, message):
    with pytest.raises(InputError, match=f"файл.txt.*{message}"):
        read(save(content))


def test_what_is_not_a_readable_file_is_refused(tmp_path, save, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_bytes(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_bytes(tmp_path)
    path = save(b"1")

    def deny(*arguments):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(type(path), "open", deny)
    with pytest.raises(InputError, match="Permission denied"):
        read_bytes(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_byte_limit_is_exact(save, pack):
    path = save(pack(b"x" * 100))
    assert read_bytes(path, limit=100) == b"x" * 100
    with pytest.raises(InputError, match="limit of 99"):
        read_bytes(path, limit=99)


def test_a_small_file_that_unpacks_hugely_is_refused_without_being_held(save):
    path = save(gzip.compress(bytes(2**20)) * 5000)

    def read():
        with pytest.raises(InputError, match="unpacks to more"):
            read_bytes(path, limit=50 * 2**20)

    assert peak_memory(read) < 8 * 2**20


def test_streaming_takes_flat_memory(save):
    path = save(gzip.compress((b"C" * 1023 + b"\n") * 1024) * 40)

    def read():
        assert sum(1 for _ in stream_lines(path)) == 40 * 1024

    assert peak_memory(read) < 12 * 2**20


def test_limits_on_lines(save, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 4)
    monkeypatch.setattr(text, "MAX_LINE", 50)
    monkeypatch.setattr(text, "MAX_LINES", 3)
    with pytest.raises(InputError, match="limit of 50 characters"):
        list(stream_lines(save(b"C" * 99)))
    with pytest.raises(InputError, match="4 lines"):
        read_lines(save(b"C\n" * 4))


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1,5", 1.5),
        ("1,234", 1.234),
        ("1.234", 1.234),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("\u22122.5e\u22121", -0.25),
        ("1.5D+02", 150),
        ("+.5", 0.5),
        ("\uff11\uff0e\uff15", 1.5),
        (" 7. ", 7),
    ],
)
def test_parse_number(written, value):
    assert parse_number(written, "a", 1) == value


@pytest.mark.parametrize("written", ["", "nan", "-inf", "1e999", "1_0", "1,2,3", "5mm", "0x1", "."])
def test_parse_number_names_the_place(written):
    with pytest.raises(InputError, match=r"a\.sgt, line 7: .* not a finite number"):
        parse_number(written, "a.sgt", 7)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_is_read_back_with_either_decimal_mark(value):
    assert parse_number(repr(value)) == parse_number(repr(value).replace(".", ",")) == value


def test_parse_integer():
    assert parse_integer("12") == parse_integer("1.2e1") == 12
    for written in ("1.5", "9" * 20):
        with pytest.raises(InputError, match="whole number"):
            parse_integer(written)


def test_damaged_files_are_read_alike_or_refused(save):
    rng = random.Random(0)
    seeds = [SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")]
    seeds += [gzip.compress(seed, mtime=0) for seed in seeds]
    refused = 0
    for _ in range(600):
        content = bytearray(rng.choice(seeds))
        place = rng.randrange(len(content))
        content[place : place + rng.randrange(4)] = rng.randbytes(rng.randrange(4))
        path = save(content)
        try:
            lines = read_lines(path)
        except InputError:
            refused += 1
        else:
            assert lines == list(stream_lines(path))
            assert read_text(path).encode()
    assert 0 < refused < 600
