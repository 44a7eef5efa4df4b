"""Where an acados has its parts: the pinned wheel's, or a user's own checkout, built as acados's manual says."""

import os
from dataclasses import dataclass
from pathlib import Path

from capriole_common.cache import digest
from capriole_common.errors import InputError
from codegen.acados.fetch import acados_folder

VARIABLE = "ACADOS_SOURCE_DIR"


@dataclass(frozen=True)
class Installation:
    root: Path  # holds include/ and lib/
    templates: Path  # the package acados_template
    renderer: Path

    @classmethod
    def pinned(cls) -> "Installation":
        folder = acados_folder()
        return cls(folder / "install", folder / "acados_template", folder / "install/bin/t_renderer")

    @classmethod
    def users(cls, root: Path) -> "Installation":
        templates = root / "interfaces/acados_template/acados_template"
        for part in (templates / "__init__.py", root / "include/acados_c", root / "lib/libacados.so"):
            if not os.path.exists(part):  # noqa: PTH110, since Path.exists raises for a folder that may not be read
                raise InputError(f"it has no {part.relative_to(root)}; name a checkout of acados after `make install`")
        renderer = Path(os.environ.get("TERA_PATH") or root / "bin/t_renderer").absolute()
        if not os.access(renderer, os.X_OK):
            raise InputError(f"{renderer} is missing; acados downloads it when you first run one of its own examples")
        return cls(root, templates, renderer)

    @property
    def includes(self) -> list[str]:
        return [f"-isystem{self.root / 'include' / part}" for part in ("", "blasfeo/include", "hpipm/include")]

    @property
    def libraries(self) -> list[Path]:
        return sorted(path for path in (self.root / "lib").glob("lib*.so*") if path.is_file())

    @property
    def fingerprint(self) -> str:
        """It changes when acados is built again."""
        files = [*self.libraries, self.renderer, *sorted(self.templates.glob("*.py"))]
        return digest(*(f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}" for path in files))
