import numpy as np
import pytest

from capriole_common.errors import InputError
from capriole_common.readers.number_table import read_numbers

VALUES = [[0.0, 0.25, -0.5], [1.0, 0.125, 0.0]]
CLEAN = "0.0,0.25,-0.5\n1.0,0.125,0.0\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        b"x0,x1,x2\n" + CLEAN.encode(),
        b"Survey of the lab, 2026\n\nx0,x1,x2\n" + CLEAN.encode() + b",,\n",
        b"0;0,25;-0,5\n1;0,125;0\n",
        b'"0","0,25","-0,5"\n"1","0,125","0"\n',
        b"0\t0,25\t-0,5\n1\t0,125\t0\n",
        b"# heights\n0  0.25 -0.5\n1 .125 0",
        b"0,\t0.25,\t-0.5,\n1,\t1.25e-1,\t0,\n",
        "0,0.25,\N{MINUS SIGN}0.5\n1,0.125,0".encode(),
    ],
)
def test_every_usual_spelling_gives_the_same_numbers(tmp_path, data):
    (tmp_path / "map.csv").write_bytes(data)
    assert read_numbers(tmp_path / "map.csv", 10).tolist() == VALUES


def test_npy_gives_the_same_numbers(tmp_path):
    np.save(tmp_path / "map.npy", np.array(VALUES, dtype=np.float32))
    assert read_numbers(tmp_path / "map.npy", 10).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers found"),
        ("0,1,2\n" + CLEAN, "line 1 counts up like an index"),
        ("0,0.05,0.1,0.15,0.2\n0,0,0.01,0,0\n", "line 1 counts up like an index"),
        ("#N/A,0,0\n" + CLEAN, "line 1, column 1"),
        ("0,00,0,05\n0,10,0,15\n", "line 1 seems to have decimal commas"),
        (CLEAN + "0,0\n", "line 3 has 2 values"),
        (CLEAN + "0,,0\n", "line 3, column 2"),
        ("0.1,oops,0.2\n" + CLEAN, 'line 1, column 2: "oops"'),
        (CLEAN + "0,nan,0\n", "row 3, column 2 is NaN"),
        (CLEAN * 6, "past the limit"),
    ],
)
def test_an_ambiguous_or_broken_table_names_the_place(tmp_path, text, message):
    (tmp_path / "map.csv").write_text(text)
    with pytest.raises(InputError, match=f"map.csv: .*{message}"):
        read_numbers(tmp_path / "map.csv", 10)
