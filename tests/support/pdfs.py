"""What a PDF says."""

import io

from pypdf import PdfReader


def page_texts(pdf):
    """With all white space as single spaces."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def pdf_text(pdf):
    return " ".join(page_texts(pdf))
