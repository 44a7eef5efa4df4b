"""Notice a user's file that Python would import in place of one of our plainly named packages."""

from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("codegen", "firmware_bridge", "offline", "robots", "runtime", "trajectories")


def refuse_shadowed_packages() -> None:
    """Raises an `ImportError` that names the file."""
    home = Path(__file__).resolve().parent.parent
    for name in _PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            theirs = Path(spec.origin).parent if spec.submodule_search_locations else spec.origin
            raise ImportError(f'{theirs} hides Capriole\'s own package "{name}", so give it another name')
