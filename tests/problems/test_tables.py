import pytest
from openpyxl import Workbook

from wdsmoo import InputError
from wdsmoo.problems._tables import read_table


def numbers(path, text=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    table = read_table(path)
    return [[table.number(row, k) for k in range(table.width)] for row in table.rows]


@pytest.mark.parametrize(
    "text",
    [
        "size,cost\n100,2.5\n200,1250.75\n",
        "100,2.5\n200,1250.75\n",
        "sep=;\nsize;cost\n100;2,5\n200;1.250,75\n",
        'Prices for next year,,\n,,\n,size,cost\n\n,100,$2.50\n,200,"$1,250.75"\n',
        "\ufeffsize\tcost\r\n 100 \t2,5 €\r\n200\t1\u00a0250,75 €\r\n",
    ],
    ids=["clean", "no header", "continental", "titled", "tabs"],
)
def test_tables_are_read_as_spreadsheets_save_them(text, tmp_path):
    assert numbers(tmp_path / "t.csv", text) == [[100, 2.5], [200, 1250.75]]


def test_a_workbook_is_read(tmp_path):
    book = Workbook()
    for row in (["Prices"], [], ["size", "cost"], [100, 2.5]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert numbers(tmp_path / "t.xlsx") == [[100, 2.5]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("size;cost\n100;1,250\n", "line 2: '1,250' could be thousands or a decimal"),
        ("size,cost\n100,2,5\n", "line 2: has more cells than the header"),
        ("size,cost\n100,2\n200,n/a\n", "line 3: 'cost' should be a number, but is 'n/a'"),
        ("size,cost\n100,nan\n", "should be a number"),
        ("size,cost\n", "no rows"),
    ],
)
def test_what_is_unclear_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        numbers(tmp_path / "t.csv", text)
