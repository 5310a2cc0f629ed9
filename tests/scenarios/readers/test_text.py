"""Text files in the encodings and line ends that Notepad and Excel write."""

import pytest

from scenarios.errors import InputError
from scenarios.readers.text import decode, read_text

TEXT = 'title = "Jährling – bébé"\nyears = 50\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, ending):
    path = tmp_path / "a.toml"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(path, 1000) == TEXT


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Jährling,bébé", "cp1252"),
        ("Jährling,bébé,1\u00a0200", "mac_roman"),
        ("Jährling,bébé", "cp850"),
        ("młode,dorosłe", "cp1250"),
        ("молодь,взрослые", "cp1251"),
        ("幼鳥,成鳥", "cp932"),
        ("새끼,성체", "cp949"),
        ("幼鸟,成鸟", "gbk"),
    ],
)
def test_a_legacy_code_page_is_recognised_and_reported_as_a_guess(text, page):
    assert decode(text.encode(page), "a.csv") == (text, page)
    assert decode(text.encode(), "a.csv") == (text, None)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x01", "not (a )?text"),
        (b"\xef\xbb\xbfa\nb\xff", "line 2: .*damaged"),
        (b"x" * 101, "larger than the limit of 100 bytes"),
    ],
)
def test_what_is_not_usable_text_is_refused(tmp_path, data, cause):
    path = tmp_path / "a.toml"
    path.write_bytes(data)
    with pytest.raises(InputError, match=rf"a\.toml.*{cause}"):
        read_text(path, 100)


def test_a_western_byte_pasted_into_utf8_spoils_nothing_else():
    data = "Jährling,".encode() + "bébé".encode("cp1252")
    assert decode(data, "a.csv")[0] == "Jährling,bébé"


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 100)


def test_the_ending_that_notepad_adds_is_pointed_out(tmp_path):
    (tmp_path / "my.toml.txt").write_text("", encoding="utf-8")
    with pytest.raises(InputError, match=r"no such file. Did you mean .*my\.toml\.txt"):
        read_text(tmp_path / "my.toml", 100)
