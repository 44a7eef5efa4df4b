import pytest

import capriole


@pytest.fixture
def motion_from(tmp_path):
    """Load a motion from its text, or from bytes as they are."""

    def load(text, **options):
        (tmp_path / "mine.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return capriole.load_motion(tmp_path / "mine.toml", **options)

    return load
