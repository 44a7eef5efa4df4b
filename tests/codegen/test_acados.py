"""Which acados is used: the pinned wheel, or the user's own."""

import os
import shutil
import zipfile

import pytest

import capriole
from capriole_common.errors import InputError
from codegen.acados import fetch
from codegen.acados.back_end import back_end
from codegen.acados.installation import VARIABLE, Installation
from tests.command_line import capriole_json


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """The wheel's acados, laid out as a built checkout is."""
    root, pinned = tmp_path / "it's mine", Installation.pinned()
    shutil.copytree(pinned.root, root)
    shutil.copytree(pinned.templates, root / "interfaces/acados_template/acados_template")
    monkeypatch.setenv(VARIABLE, str(root))
    monkeypatch.delenv("TERA_PATH", raising=False)
    return root


def test_a_users_acados_flies_and_is_left_alone_and_doctor_names_it(checkout, twist, capfd, caplog):
    before = {path: path.stat().st_mtime_ns for path in checkout.rglob("*")}
    assert capriole.simulate(twist).success
    assert f"your own, in {checkout}" in capriole_json(capfd, "doctor")[1]["checks"][-1]["detail"]
    assert not caplog.records and os.environ[VARIABLE] == str(checkout)
    assert before == {path: path.stat().st_mtime_ns for path in checkout.rglob("*")}
    assert back_end(5, portable=True).origin == fetch.REQUIREMENT


@pytest.mark.parametrize(
    ("part", "content", "reason"),
    [
        ("lib/libacados.so", None, "has no lib/libacados.so"),
        ("bin/t_renderer", None, "t_renderer is missing"),
        ("interfaces/acados_template/acados_template/__init__.py", "import absent", "No module named 'absent'"),
        ("include/acados_c/ocp_nlp_interface.h", "#include <of_another_age.h>", "of_another_age.h"),
    ],
)
def test_one_that_cannot_be_used_gives_one_warning_and_the_pinned_one(checkout, caplog, part, content, reason):
    (checkout / part).write_text(content) if content else (checkout / part).unlink()
    assert back_end(5).origin.startswith(f"{fetch.REQUIREMENT}, since") and reason in back_end(5).origin
    assert len(caplog.records) == 1 and reason in caplog.text


def test_its_libraries_have_names_that_no_other_in_the_process_has():
    names = {path.name for path in back_end(5).folder.iterdir()}
    assert len(names) > 3 and {name for name in names if name.startswith("lib")} == {"libcapriole_acados.so"}


def test_a_wheel_with_another_hash_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "acados.whl", "w") as wheel:
        wheel.writestr("x.data/purelib/acados/__init__.py", "")
    with pytest.raises(InputError, match="SHA-256"):
        fetch.unpack(tmp_path / "acados.whl", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_failed_fetch_says_what_to_do_and_leaves_nothing_even_with_no_pip_installed(tmp_path, monkeypatch):
    settings = {
        "CAPRIOLE_CACHE": tmp_path,
        "PIP_NO_INDEX": 1,
        "PIP_FIND_LINKS": tmp_path,
        "PIP_CONFIG_FILE": os.devnull,
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(fetch, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"No matching distribution.*PIP_FIND_LINKS"):
        fetch.acados_folder()
    assert not [path for path in (tmp_path / "acados").iterdir() if path.is_dir()]
