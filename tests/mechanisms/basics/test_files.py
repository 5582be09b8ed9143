"""Only what menusim made for the same purpose is ever replaced."""

import pytest

from mechanisms import InputError
from mechanisms.basics.files import write_file, write_files


def test_a_file_replaces_only_its_own_kind(tmp_path):
    path = write_file(tmp_path / "new/proof", "proof 1", mark="proof")
    assert write_file(path, "proof 2", mark="proof").read_text() == "proof 2"
    assert write_file(path, "proof 2").read_text() == "proof 2"
    for target, content, mark in [
        (path, "program", "program"),
        (path, "proof", None),
        (path.parent, "proof", "proof"),
    ]:
        with pytest.raises(InputError, match="exists already"):
            write_file(target, content, mark)
    assert [file.read_text() for file in path.parent.iterdir()] == ["proof 2"]


@pytest.mark.parametrize("home", [False, True])
def test_a_report_replaces_an_earlier_one_unless_it_was_edited(tmp_path, home):
    for text in ("point,1", "point,2"):
        write_files(tmp_path, {"results.csv": text}, home=home)
    with pytest.raises(InputError, match=r"results\.csv"):
        write_files(tmp_path, {"results.csv": "point,3"}, home=not home)
    (tmp_path / "results.csv").write_text("point,2,my note")
    with pytest.raises(InputError, match=r"results\.csv"):
        write_files(tmp_path, {"report.html": "", "results.csv": "point,3"}, home=home)
    assert (tmp_path / "results.csv").read_text() == "point,2,my note"
    assert not (tmp_path / "report.html").exists()


def test_a_home_with_no_list_knows_its_report_by_its_content(tmp_path):
    for name, text in {"a.png": "Matplotlib", "a.pdf": "Matplotlib", "b.png": "a photo"}.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=r"a\.png"):
        write_files(tmp_path, {"a.png": "new"}, home=False)
    for name in ("a.png", "a.pdf"):
        write_files(tmp_path, {name: "new"}, home=True)
        assert (tmp_path / name).read_text() == "new"
    with pytest.raises(InputError, match=r"b\.png"):
        write_files(tmp_path, {"b.png": "new"}, home=True)
