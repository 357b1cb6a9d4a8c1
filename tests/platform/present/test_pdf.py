"""A run's report as a PDF."""

import io

import pypdf
from lxml import html

import quietcell
from tests.platform.made_runs import optimised


def test_the_pdf_has_every_word_of_the_html_report():
    pages = pypdf.PdfReader(io.BytesIO(quietcell.report_pdf(optimised()))).pages
    printed = "".join("".join(page.extract_text().split()) for page in pages)
    article = html.fromstring(quietcell.report_html(optimised())).find(".//article")
    shown = article.xpath(".//text()[not(ancestor::script or ancestor::noscript)]")
    assert [word for word in " ".join(shown).split() if word not in printed] == []
    assert "Exposure(V/m)" in printed
