"""Tell a file's format from its first bytes, so that one which we do not read is named for what it is."""

import re
from contextlib import suppress
from pathlib import Path

LCM_LOG, ARCHIVE = "an LCM log", "a zip archive, such as an .npz or a spreadsheet"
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
    rb"ply\r?\nformat": "a PLY mesh",
}


def format_of(data: bytes) -> str | None:
    """Such as "a JPEG image". None for text, and for all that we do not know."""
    return next((name for signature, name in _SIGNATURES.items() if re.match(signature, data, re.DOTALL)), None)


def format_of_file(path: Path) -> str | None:
    """None too if it cannot be read, which its reader will then say."""
    with suppress(OSError), path.open("rb") as stream:
        return format_of(stream.read(512))
    return None
