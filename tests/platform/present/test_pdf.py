"""A run's report as a PDF."""

import io

import pypdf
import pytest
from lxml import html

import quietcell
from tests.platform.made_runs import bare_and_infeasible, optimised


@pytest.mark.parametrize("made", [optimised, bare_and_infeasible])
def test_the_pdf_has_every_word_of_the_html_report(made):
    pages = pypdf.PdfReader(io.BytesIO(quietcell.report_pdf(made()))).pages
    printed = "".join("".join(page.extract_text().split()) for page in pages)
    article = html.fromstring(quietcell.report_html(made())).find(".//article")
    shown = article.xpath(".//text()[not(ancestor::script or ancestor::noscript)]")
    assert [word for word in " ".join(shown).split() if word not in printed] == []
    assert "Exposure(V/m)" in printed
