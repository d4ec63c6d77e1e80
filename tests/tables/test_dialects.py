"""What all tables share, shown on a catalogue."""

import datetime
import re
import zipfile
from pathlib import Path

import pytest
from table_files import catalogue, pressures, save, tariff

from wdsmoo import InputError

SIZES = [[127, 2.5], [254, 1250.75]]
ROWS = [["Diameter", "Cost"], *SIZES]


@pytest.mark.parametrize(
    "content",
    [
        "127,2.5\n254,1250.75\n",
        "Our prices\n127;2,5\n254;1.250,75\n",
        "sep=;\nsize;cost\n127;2,5\n254;1.250,75\n",
        'Prices for next year,,\n,,\n,size,cost\n\n,127,$2.50\n,254,"$1,250.75"\n',
        "\ufeffsize\tcost\r\n 127 \t2,5 €\r\n254\t1\u00a0250,75 €\r\n",
        "Size;Cost\n127;CHF 2.50\n254;CHF 1'250.75",
        "Pipe sizes, costs\nYear,2024\nDiameter,Cost\n127,2.5\n254,1250.75\nTotal,1253.25",
        ",size,cost\n,127,2.5\n,254,1250.75\nSum,381,1253.25\n\n* without VAT",
        "size,cost\nPE pipes\n127,2.5*\nSteel pipes\nsize,cost\n254,1250.75\n# 300,2000",
        "# diameter,cost\n1.27e2,2.5\n2.54E+02,1250.75",
        "Diameter,Cost\nin,$/ft\n5,0.762\n10,381.2286",
        "Diameter,Cost\n(cm),\n12.7,2.5\n25.4,1250.75",
        'Diameter,Cost\n5",2.5 USD/m\n"10 in",$381.2286 per foot',
        "Diameter\tCost\tRemark\n127,00\t2,50\t\n254,00\t1250,75\t",
        "Diameter,Cost\nDN127,2.5\nØ 254 mm,1250.75",
        "Size,Unit,Unit price,Per\n5,inch,0.762,LF\n254,mm,1250.75,m",
        "Size,Length,Cost per m\n127,6,2.5\n254,6,1250.75",
        "DiameterIn,CostPerFt\n5,0.762\n10,381.2286",
        'Outer dia,Inner dia,Price date,"Price\n(€/m)"\n150,127,May,2.5\n300,254,May,1250.75',
        "Durchmesser (mm);Kosten (€/m)\n127;2,5\n254;1250,75",
        "```\n| Size | Cost |\n|---|---|\n| 127 | 2.5 |\n| 254 | 1250.75 |\n```",
        "Prices per foot; sizes in inches\nSize (mm),Cost ($/m)\n127,2.5\n254,1250.75",
        [["Prices"], [], [None, "Size", "Cost"], [None, "127", "2,5"], [None, 254.0, 1250.75]],
        [["Size", "Cost"], [(5, r"0\""), (2.5, "[$€-2] 0.00")], [(10, '0 "in"'), 1250.75]],
        [*ROWS, ["Total", "=SUM(B2:B3)"]],
        {"Notes": [["Year", 2024]], "Sizes": ROWS, "Hidden": [ROWS[0], [100, 1]], "Empty": []},
    ],
)
def test_a_table_reads_as_the_clean_one(content, tmp_path):
    assert catalogue(save(tmp_path, content)) == SIZES


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ('size,cost\n100,2.5\n200,"1,200"', [[100, 2.5], [200, 1200]]),
        ("size;cost\n100;2,5\n200;1,200", [[100, 2.5], [200, 1.2]]),
        ("size;cost\n100;2,5\n1.200;30,-", [[100, 2.5], [1200, 30]]),
        ("size,cost\n100,1.200", [[100, 1.2]]),
        ("size (in),cost\n1½,3\n2-1/4,4\n3/4,2", [[19.05, 2], [38.1, 3], [57.15, 4]]),
    ],
)
def test_a_number_is_read_as_the_rest_of_its_table_is_written(text, rows, tmp_path):
    assert catalogue(save(tmp_path, text)) == rows


def test_a_footnote_that_looks_like_a_row_is_mentioned(tmp_path, caplog):
    text = "size,cost\n127,2.5\n254,1250.75\nSource: price list, 2024"
    assert catalogue(save(tmp_path, text)) == SIZES
    assert "line 4: 'Source: price list 2024' is taken for a footnote" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("size;cost\n100;1,250", "line 2: '1,250' could be thousands or a decimal; write 1250 or"),
        ("size\tcost\n100\t950\n200\t1.250", "line 3: '1.250' could be thousands"),
        ([["size", "cost"], [100, "1,200"]], "sheet 'Data', cell B2: '1,200' could be thousands"),
        ("size,cost\n100,2,5", "line 2: has more cells than the header"),
        ("size,cost,note\n100,2,\n200,1,200,", "line 3: has more cells than the header"),
        ("size,cost\n100,2\n200,n/a", "line 3: 'cost' should be a number, but is 'n/a'"),
        ("size,cost\n100,2\n#REF!,#REF!", "line 3: 'size' should be a number"),
        ("size,cost\n100,2\nlarge,dear", "line 3: 'size' should be a number"),
        ("size,cost\n100,2\n150 mm ductile iron,7", "line 3: the unit in '150 mm ductile iron'"),
        ("size,price,length\n100,50,6", "beside 'length', 'price' could be that of a whole pipe"),
        ("size,cost\n100,nan", "should be a number"),
        ("size,cost\n100,1e999", "should be a number"),
        ("size,cost\n100,25¹", "should be a number"),
        ("size,cost\n100,20-25", "should be a number"),
        ("size,cost\n100,2k", "the unit in '2k' is not known"),
        ("size,cost\n", "no rows"),
        ("size,cost (k€/km)\n100,2", "the unit in .* is not known"),
        ("size,cost per 6 m length\n100,2", "the unit in .* is not known"),
        ("size,cost\n,furlong\n100,2", "the unit in .* is not known"),
        ("size,unit,cost\n100,each,2", "line 2: the unit in 'each' is not known"),
        ("size (mm),cost\n4 in,2", "line 2: the unit in '4 in' is not that of 'size .mm.'"),
        ("size,cost\n4 in,2\n6,3", "line 3: '6' has no unit, but other cells have"),
        ("All sizes in inches\nsize,cost\n12,2", "line 1: this speaks of 'inches'"),
        ("size,cost\n100,2\n* per foot", "line 3: this speaks of 'foot'"),
        ("size,cost\n100,2\nsize (in),cost\n12,3", "line 3: a second table starts here"),
        ("100,2\nsize,cost\n200,3", "line 1: stands above the header"),
        ('size,cost,kind\n100,2,"PE\n200,3,PE', "line 2: a quotation mark is not closed"),
        ("weight,colour\n100,2", "line 1: no column is headed 'cost'"),
        ("100 2.5\n200 3.5", "parted by commas, semicolons or tabs"),
        ("<html><table>1</table>", "is a web page"),
        ([ROWS[0], [100, "=2*3"]], r"cell B2: the formula '=2\*3' has no stored value"),
        ([ROWS[0], [100, datetime.date(2024, 5, 2)]], "cell B2: .* is the date 2024-05-02"),
        ([ROWS[0], [100, (0.5, "0%")]], "cell B2: 'Cost' should be a number"),
        ([ROWS[0], [100, True]], "should be a number"),
        ({"PE": ROWS, "Steel": ROWS}, "'PE' and 'Steel' could each hold .* t.xlsx#PE"),
    ],
)
def test_what_is_unclear_is_refused(content, words, tmp_path):
    with pytest.raises(InputError, match=words):
        catalogue(save(tmp_path, content))


def test_one_workbook_serves_several_tables_and_a_sheet_can_be_named(tmp_path):
    sheets = {"PE": ROWS, "Nodes": [["Node", "Pressure"], ["J1", 20]], "Hidden": [[100, 1]]}
    book = save(tmp_path, sheets | {"Energy": [["Time", "Price"], [0, 0.1]]})
    assert (catalogue(book), pressures(book), tariff(book)) == (SIZES, {"J1": 20}, [0.1])
    assert catalogue(f"{book}#hidden") == [[100, 1]]
    with pytest.raises(InputError, match="unknown sheet 'Node'; did you mean 'Nodes'"):
        catalogue(f"{book}#Node")


def repacked(book, change):
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data) if name.endswith("sheet1.xml") else data)
    return book


def test_a_formula_counts_by_its_stored_value_unless_that_is_a_stand_in(tmp_path):
    def storing(value):
        book = save(tmp_path, [ROWS[0], [100, "=2*3"]])
        return repacked(book, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, xml))

    assert catalogue(storing(6)) == [[100, 6]]
    with pytest.raises(InputError, match="no stored value"):
        catalogue(storing(0))


def test_an_old_workbook_is_read_and_the_format_is_told_from_the_content(tmp_path):
    old = Path(__file__).with_name("old.xls")
    assert (catalogue(old), tariff(old)) == (SIZES, [0.05, 0.05, 0.05, 0.2])
    assert catalogue(save(tmp_path, ROWS).rename(tmp_path / "book.csv")) == SIZES
    assert catalogue(save(tmp_path, "127\t2.5").rename(tmp_path / "text.xls")) == SIZES[:1]
    (tmp_path / "cut.xls").write_bytes(old.read_bytes()[:900])
    with pytest.raises(InputError, match="cannot be read as an Excel workbook"):
        catalogue(tmp_path / "cut.xls")


def test_a_table_beyond_the_limits_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit is 10 MB"):
        catalogue(save(tmp_path, "1,2\n" * 2_600_000))
    with pytest.raises(InputError, match="over 500,000 cells"):
        catalogue(save(tmp_path, "1" + "," * 500_000))
    with pytest.raises(InputError, match="unpacks to 51 MB; the limit is 50 MB"):
        catalogue(repacked(save(tmp_path, ROWS), lambda xml: xml + b" " * 51_000_000))
