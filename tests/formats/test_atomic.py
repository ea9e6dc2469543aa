import os
import stat

import pytest

import fair_mapf_env as fm
from fair_mapf_env.support.atomic import check_writable, replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def replace(path, text):
    with replacing(path) as temporary:
        temporary.write_text(text)


def test_an_interrupted_write_leaves_the_old_file_and_no_other(file, tmp_path):
    path = file("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@posix
def test_new_files_get_normal_permissions_and_old_ones_keep_theirs(file, tmp_path):
    old = file("old")
    replace(tmp_path / "new", "new")
    assert (tmp_path / "new").stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    replace(old, "new")
    assert (old.read_text(), stat.S_IMODE(old.stat().st_mode)) == ("new", 0o640)


@posix
def test_a_link_is_followed(file, tmp_path):
    target, link = file("old"), tmp_path / "link"
    link.symlink_to(target)
    replace(link, "new")
    assert link.is_symlink()
    assert target.read_text() == "new"


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        replace(pipe, "through")
        assert reader.read() == "through"
    assert pipe.is_fifo()


@pytest.mark.parametrize(("name", "cause"), [("", "is a folder"), ("no/file", "does not exist")])
def test_an_impossible_path_is_known_before_the_work(tmp_path, name, cause):
    with pytest.raises(fm.FormatError, match=cause):
        check_writable(tmp_path / name)
