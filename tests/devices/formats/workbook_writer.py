"""The least that makes an xlsx file."""

import zipfile
from xml.sax.saxutils import escape

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"


def write_workbook(path, sheets, more_rows=""):
    with zipfile.ZipFile(path, "w") as book:
        entries = links = ""
        for n, (name, rows) in enumerate(sheets.items(), 1):
            entries += f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>'
            links += (
                f'<Relationship Id="r{n}" Type="{LINKS}/worksheet" Target="worksheets/{n}.xml"/>'
            )
            data = "".join(_row(number, row) for number, row in enumerate(rows, 1)) + more_rows
            sheet = f'<worksheet xmlns="{MAIN}"><sheetData>{data}</sheetData></worksheet>'
            book.writestr(f"xl/worksheets/{n}.xml", sheet)
        root = f'<Relationship Id="r" Type="{LINKS}/officeDocument" Target="xl/workbook.xml"/>'
        for name, body in (("_rels/.rels", root), ("xl/_rels/workbook.xml.rels", links)):
            book.writestr(name, f'<Relationships xmlns="{PACKAGE}">{body}</Relationships>')
        book.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{entries}</sheets></workbook>',
        )
    return path


def _row(number, values):
    cells = (
        f'<c r="{letter}{number}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if isinstance(value, str)
        else f'<c r="{letter}{number}"><v>{value}</v></c>'
        for letter, value in zip("ABCDEFGHIJ", values, strict=False)
        if value is not None
    )
    return f'<row r="{number}">{"".join(cells)}</row>'
