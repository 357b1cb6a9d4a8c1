"""A run as a file for a GIS, a spreadsheet or a data frame."""

from quietcell.present.exports.files import EXPORT_FORMATS, EXPORT_LAYERS, export

__all__ = ["EXPORT_FORMATS", "EXPORT_LAYERS", "export"]
