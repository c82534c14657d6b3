import datetime as dt
import struct
import zipfile

import openpyxl
import pytest

import railsched as rs
from railsched.io import limits
from railsched.io.tables.excel import read_workbook

HEAD = ["Train", "Station", "Arrival"]
STOPS = [HEAD, [7, "A", dt.time(8, 5)], [7, "B", dt.time(8, 20)]]


@pytest.fixture
def save(tmp_path):
    def write(change=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        if change:
            change(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))
    return path


@pytest.mark.parametrize(
    "times",
    [
        (dt.time(23, 50), dt.time(0, 10)),
        (dt.time(23, 49, 59, 999_000), dt.datetime(1900, 1, 1, 0, 10)),
        (dt.timedelta(minutes=1430), dt.timedelta(minutes=1450)),
        (dt.datetime(2024, 1, 17, 23, 50), dt.datetime(2024, 1, 18, 0, 10)),
        (1430 / 1440, 1450 / 1440),
        ("11:50 PM", dt.time(0, 10)),
    ],
)
def test_time_cells(save, times):
    rows = [["Weekdays"], [], HEAD, [7.0, "A", times[0]], [7, "B", times[1]]]
    table = rs.read_timetable(save(Sheet=rows))
    assert (table.trains, table.arrival.tolist()) == (("7",), [1430, 1450])


def test_ids_are_as_the_sheet_shows_them(save):
    def pad(book):
        book["Sheet"]["A2"].number_format = "000"

    rows = [HEAD, *([train, "A", "8:00"] for train in (7, 7.5, "1e5", "NA", 11134288))]
    table = rs.read_timetable(save(pad, Sheet=rows))
    assert table.trains == ("007", "7.5", "1e5", "NA", "11134288")


def test_the_sheet_is_found_or_asked_for(save):
    path = save(About=[["Winter timetable"]], Stops=STOPS, Late=[["train", "minutes"], [7, 3]])
    assert len(rs.read_timetable(path)) == 2
    assert rs.read_delays(path) == {"7": 3}
    path = save(Weekday=STOPS, Sunday=STOPS[:2])
    with pytest.raises(rs.InputError, match="choose a sheet: Weekday, Sunday"):
        rs.read_timetable(path)
    assert len(rs.read_timetable(path, sheet="sunday")) == 1
    with pytest.raises(rs.InputError, match="no sheet 'Monday'; its sheets are Weekday, Sunday"):
        rs.read_timetable(path, sheet="Monday")


def test_a_formula_counts_by_its_saved_value(save):
    path = save(Sheet=[["station", 1], ["A", "8:00"], ["B", "=B2+1/96"]])
    with pytest.raises(rs.InputError, match="row 3: the formula in B3 has no saved value"):
        rs.read_timetable(path)
    rewrite(path, b"</f>", b"</f><v>0.34375</v>")
    assert rs.read_timetable(path).arrival.tolist() == [480, 495]


def test_a_wrong_declared_size_loses_no_rows(save):
    assert len(rs.read_timetable(rewrite(save(Sheet=STOPS), b'"A1:C3"', b'"A1:C2"'))) == 2


def test_a_damaged_workbook_is_refused(save):
    path = save(Sheet=STOPS)
    for content in (path.read_bytes()[:-200], b"\xd0\xcf\x11\xe0" + bytes(600)):
        path.write_bytes(content)
        with pytest.raises(rs.InputError, match="damaged"):
            rs.read_timetable(path)


def test_an_old_workbook():
    """A bare Excel 2 worksheet, which is simple enough to write record by record."""

    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(row, column, value):
        place = struct.pack("<HH3x", row, column)
        if isinstance(value, str):
            return record(4, place + bytes([len(value)]) + value.encode())
        return record(3, place + struct.pack("<d", value))

    rows = [HEAD, [7, "A", 485 / 1440], [7, "B", 500 / 1440]]
    cells = (cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    start = record(9, struct.pack("<HH", 2, 16)) + record(0x43, bytes(4))
    (page,) = read_workbook(start + b"".join(cells) + record(10, b""), "old.xls", None).values()
    assert page[:2] == [HEAD, ["7", "A", str(485 / 1440)]]


def test_an_error_cell_is_refused(save):
    with pytest.raises(rs.InputError, match="row 4: the train is the spreadsheet error #REF!"):
        rs.read_timetable(save(Sheet=[*STOPS, ["#REF!", "C", "8:30"]]))


def test_too_many_rows_are_refused_unparsed(save, monkeypatch):
    def shade(book):
        for row in range(1, 50):
            book["Sheet"].cell(row, 5).number_format = "0.0"

    path = save(shade, Sheet=STOPS)
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    assert len(rs.read_timetable(path)) == 2
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(rs.InputError, match="limit of 2 rows"):
        rs.read_timetable(path)


def test_an_open_document_workbook(tmp_path):
    def cell(text, attributes=""):
        kind = "time" if "time" in attributes else "float" if attributes else "string"
        start = f'<table:table-cell office:value-type="{kind}" {attributes}>'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    def row(*cells, repeats=1):
        start = f'<table:table-row table:number-rows-repeated="{repeats}">'
        blanks = '<table:table-cell table:number-columns-repeated="16000"/>'
        return f"{start}{''.join(cells)}{blanks}</table:table-row>"

    def read(*more):
        train = cell("007", 'office:value="7"')
        rows = (
            row(repeats=2)
            + row(*map(cell, HEAD))
            + row(train, cell("A<text:s/>B"), cell("11:50", 'office:time-value="PT23H50M00S"'))
            + row(train, cell("C"), cell("12:10", 'office:time-value="PT24H10M00S"'))
            + "".join(more)
            + row(repeats=1_048_000)
        )
        spaces = " ".join(
            f'xmlns:{part}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
            for part in ("office", "table", "text", "style")
        )
        with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("styles.xml", f"<office:document-styles {spaces}/>")
            archive.writestr(
                "content.xml",
                f"<office:document-content {spaces}><office:automatic-styles>"
                '<style:style style:name="off" style:family="table">'
                '<style:table-properties table:display="false"/></style:style>'
                "</office:automatic-styles><office:body><office:spreadsheet>"
                f'<table:table table:name="Old" table:style-name="off">{rows}</table:table>'
                f'<table:table table:name="New">{rows}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>",
            )
        return rs.read_timetable(tmp_path / "book.ods")

    table = read()
    assert (table.trains, table.stations) == (("007",), ("A B", "C"))
    assert table.arrival.tolist() == [1430, 1450]
    with pytest.raises(rs.InputError, match=r"row 6: .* error #REF!"):
        read(row(cell("#REF!", 'office:value="0"'), cell("A"), cell("8:00")))
    with pytest.raises(rs.InputError, match="sheet New has no saved value"):
        read(row('<table:table-cell table:formula="of:=1"/>'))
    with pytest.raises(rs.InputError, match="limit of 1,001,000 rows"):
        read(row(cell("x"), repeats=1_040_000))
