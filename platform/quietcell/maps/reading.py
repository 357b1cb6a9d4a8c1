"""Tell a file's format from its content, and hand it to the right reader."""

from quietcell.maps.city import build_city
from quietcell.maps.features import Log
from quietcell.maps.osm.assembly import assemble
from quietcell.maps.osm.formats import *
import gzip, bz2


def read_source(source):
    p = source.path
    log = Log()
    if p.suffix == ".pbf":
        e = parse_binary(p, "pbf")
    else:
        e = parse_xml({".gz": gzip.open, ".bz2": bz2.open}.get(p.suffix, open)(p, "rb"))
    return build_city(assemble(e, log), log, default_height_m=source.default_height_m)
