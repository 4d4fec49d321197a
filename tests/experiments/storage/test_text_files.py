import codecs
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stringwise.controllers import InputError
from stringwise.experiments.storage import text_files
from stringwise.experiments.storage.text_files import decode, read_text

TEXT = 'title = "Café à Zürich, 2 m/s²"\nduration = 30\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, ending):
    path = tmp_path / "mon scénario.toml"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("cp1251", "Измерение скорости автомобилей на дороге"),
        ("cp932", "高速道路での車両の速度を測定しました"),
        ("cp1252", "Größe"),
    ],
)
def test_a_code_page_is_found_and_reported_as_a_guess(encoding, title):
    text = f"{title}\n" + "0.1,20.0\n" * 500
    assert decode(text.encode(encoding), Path("f")) == (text, encoding)
    assert decode(text.encode(), Path("f")) == (text, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (codecs.BOM_UTF8 + b"caf\xe9", "not in UTF-8"),
        ("é, è, à\n".encode() + b"caf\xe9", "line 2: not in UTF-8"),
        (b"x" * 101, "larger than the limit"),
    ],
)
def test_what_is_no_text_is_refused_by_name(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(text_files, "LARGEST_FILE", 100 if "limit" in message else 1000)
    path = tmp_path / "data.csv"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"data\.csv: .*{message}"):
        read_text(path)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "nothing")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@given(st.binary(max_size=200))
def test_any_bytes_give_clean_text_or_a_message(data):
    try:
        outcome = decode(data, Path("name")).text
    except InputError as error:
        outcome = str(error).removeprefix("name: ")
    assert not {"\r", "\0"} & set(outcome)
