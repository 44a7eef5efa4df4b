"""Tell a file's format from its first bytes, so that one which we do not read is named for what it is."""

import re
from contextlib import suppress
from pathlib import Path

LCM_LOG, ARCHIVE = "an LCM log", "a zip archive, such as an .npz or a spreadsheet"
PLY, STL = "a PLY mesh", "an STL mesh"
_SIGNATURES = {
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"II\*\x00|MM\x00\*": "a TIFF image",
    rb"v/1\x01": "an OpenEXR image",
    rb"%PDF": "a PDF",
    rb"PK\x03\x04": ARCHIVE,
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"Kaydara FBX|; FBX \d": "an FBX file",
    rb"glTF": "a glTF file",
    rb"PXR-USDC|#usda ": "a USD file",
    rb"[\x01\x02]\x50[^\x00]?.?\x00": "a C3D file",
    rb"\x89MCAP": "an MCAP log",
    rb"\xed\xa1\xda\x01": LCM_LOG,
    rb"#ROSBAG": "a ROS bag",
    rb"SQLite format": "an SQLite database, such as a ROS 2 bag",
    rb"PAR1": "a Parquet table",
    rb"\xd0\xcf\x11\xe0": "an old Excel or Office file",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "a compressed archive",
    rb"BM.{4}\x00{4}": "a BMP image",
    rb"RIFF.{4}WEBP": "a WebP image",
    rb"P[25]\s+(#|\d+ \d+\s)": "a PGM image",
    rb".{4}ftyp": "a video",
    rb"LASF|# \.PCD v": "a point cloud",
    rb"BLENDER[_-]": "a Blender file",
    rb"ISO-10303-21": "a STEP file",
    rb"ply\r?\nformat": PLY,
    rb"\s*solid\b[^\n]*\n\s*facet": STL,
}


def format_of(data: bytes) -> str | None:
    """Such as "a JPEG image". None for text, and for all that we do not know."""
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little") > 84:  # a header, a count, and the triangles
        return STL
    return next((name for signature, name in _SIGNATURES.items() if re.match(signature, data, re.DOTALL)), None)


def format_of_file(path: Path) -> str | None:
    """None too if it cannot be read, which its reader will then say."""
    with suppress(OSError), path.open("rb") as stream:
        return format_of(stream.read(512))
    return None
