import datetime as dt
import io
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from faultbed import InputError

TIMES = [["FT"], [1], [4], [9], [16]]


def workbook(rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def rewritten(content, part, change):
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            copy.writestr(name, change(source.read(name)) if name == part else source.read(name))
    return file.getvalue()


def with_rows(rows):
    def change(xml):
        return xml.replace(b"</sheetData>", rows + b"</sheetData>")

    return rewritten(workbook(TIMES), "xl/worksheets/sheet1.xml", change)


@pytest.mark.parametrize("corner", ["XFD1048576", "A1048576", "XFD2"])
@pytest.mark.parametrize("where", ["beside the data", "visible", "hidden"])
def test_a_cell_in_the_far_corner_is_left_out(read, corner, where):
    def add_stray(book):
        sheet = book.active
        if where != "beside the data":
            sheet = book.create_sheet("other")
            sheet.sheet_state = where
        sheet[corner] = 99

    data = read(workbook(TIMES, add_stray))
    assert data.times.tolist() == [1, 4, 9, 16]
    assert (corner in " ".join(data.notes)) == (where == "beside the data")


def test_a_table_far_down_its_sheet_is_no_stray(read):
    assert read(workbook([[]] * 3000 + [["FT"]] + [[n * n] for n in range(1, 20)])).failures == 19


@pytest.mark.parametrize("stored", [b"<v></v>", b"", b"<v>0</v>"])
def test_formulas_with_no_stored_value_are_not_blanks(read, stored):
    cell = b'<row r="%d"><c r="A%d"><f>A5+9</f>' + stored + b"</c></row>"
    with pytest.raises(
        InputError, match=r"row 6: .*formula with no stored value.*\n.*save it again"
    ):
        read(with_rows(cell % (6, 6) + cell % (7, 7)))


def test_formulas_with_stored_values_are_read(read):
    number = b'<row r="6"><c r="A6"><f>A5+9</f><v>25</v></c></row>'
    blank = b'<row r="7"><c r="A7" t="str"><f>IF(1,"")</f><v></v></c></row>'
    assert read(with_rows(number + blank)).times.tolist() == [1, 4, 9, 16, 25]


@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm", "h:mm:ss", "mm:ss"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_durations_do_not_depend_on_how_they_are_shown(read, shown, from_1904):
    hours = [1, 12, 24, 30, 70, 1500]

    def show(book):
        book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
        for cell in book.active["A"][1:]:
            cell.number_format = shown

    data = read(workbook([["FT"], *([hour / 24] for hour in hours)], show))
    assert data.times / 3600 == pytest.approx(hours)


def test_a_date_and_a_time_of_day_in_two_columns(read):
    rows = [["Date", "Time"], [dt.date(2024, 3, 1), dt.time(6)], [dt.date(2024, 3, 3), dt.time(12)]]
    assert read(workbook(rows)).times.tolist() == [0.25, 2.5]


def test_a_small_file_with_cells_all_over_its_sheet_is_refused(read):
    cell = b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>'
    with pytest.raises(InputError, match="past the limit of 50,000,000 cells"):
        read(with_rows(b"".join(cell % (row, row) for row in range(900, 900_000, 900))))


def test_a_small_file_that_repeats_a_long_text_is_refused(read):
    cell = b'<row r="%d"><c r="A%d" t="s"><v>0</v></c></row>'
    file = io.BytesIO(with_rows(b"".join(cell % (row, row) for row in range(6, 20_000))))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 10**6}</t></si></sst>")
    assert len(file.getvalue()) < 200_000
    with pytest.raises(InputError, match="past the limit"):
        read(file.getvalue())


def open_document(rows):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<x><table:table table:name="s">{rows}</table:table></x>')
    return file.getvalue()


def test_an_open_document_is_read_unless_its_repeats_pass_the_limits(read):
    row = (
        '<table:table-row table:number-rows-repeated="{0}"><table:table-cell '
        'table:number-columns-repeated="{1}" office:value-type="float" office:value="3"/>'
        "</table:table-row>"
    )
    assert read(open_document(row.format(3, 1)), form="gaps").times.tolist() == [3, 6, 9]
    with pytest.raises(InputError, match="limit"):
        read(open_document(row.format(1_000_000, 16_000)))
