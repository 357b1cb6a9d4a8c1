"""The same rows in each of the containers that people save them in."""

import csv
import io
import struct
import zipfile
from xml.sax.saxutils import escape, quoteattr

import openpyxl


def as_csv(rows, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue().encode()


def as_zip(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return stream.getvalue()


def as_xlsx(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def as_ods(rows):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{escape(str(value))}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sites">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return as_zip(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content,
        }
    )


def as_xls(rows):
    """BIFF8 records as the one stream of a compound file, by [MS-XLS] and [MS-CFB]."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def book(offset):
        return (
            begin(5) + record(0x85, struct.pack("<IHBB", offset, 0, 5, 0) + b"Sites") + record(10)
        )

    def entry(name, kind, child, start, size):
        links = (2 * len(name) + 2, kind, 1, -1, -1, child, start, size)
        return struct.pack("<64sHBB3i36xiQ", name.encode("utf-16-le"), *links)

    stream = book(len(book(0))) + begin(0x10)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if isinstance(value, str):
                text = struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
                stream += record(0x204, struct.pack("<3H", r, c, 0) + text)
            else:
                stream += record(0x203, struct.pack("<3Hd", r, c, 0, value))
    sectors = max(8, len(stream) // 512 + 2)
    stream = (stream + record(10)).ljust(512 * sectors, b"\0")
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack(f"<{sectors + 2}i", -3, -2, *range(3, sectors + 2), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    return (
        header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + folder.ljust(512, b"\0") + stream
    )


def as_kml(rows, style="data"):
    """The first three columns are the name, the longitude and the latitude."""
    forms = {
        "data": ("<ExtendedData>{}</ExtendedData>", "<Data name={0}><value>{2}</value></Data>"),
        "schema": (
            "<ExtendedData><SchemaData>{}</SchemaData></ExtendedData>",
            "<SimpleData name={0}>{2}</SimpleData>",
        ),
        "lines": ("<description><![CDATA[{}]]></description>", "<b>{1}:</b> {2}<br/>"),
        "table": (
            "<description><![CDATA[<table>{}</table>]]></description>",
            "<tr>\n<td>{1}</td>\n<td>{2}</td>\n</tr>",
        ),
    }
    (outer, inner), marks = forms[style], ""
    for name, lon, lat, *values in rows[1:]:
        pairs = zip(rows[0][3:], values, strict=True)
        data = "".join(inner.format(quoteattr(k), escape(k), escape(str(v))) for k, v in pairs)
        point = f"<Point><coordinates>\n {lon},{lat},0 </coordinates></Point>"
        marks += f"<Placemark><name>{escape(name)}</name>{outer.format(data)}{point}</Placemark>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>'.encode()
