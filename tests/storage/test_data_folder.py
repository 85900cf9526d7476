from pathlib import PureWindowsPath

import pytest

from groundwatch.core.errors import InputError
from groundwatch.storage.data_folder import DataFolder, require_local_disk


def test_only_one_hub_at_a_time_holds_a_folder(tmp_path):
    folder = DataFolder(tmp_path / "new" / "data")
    with (
        folder.lock(),
        pytest.raises(InputError, match="another hub is using"),
        DataFolder(folder.path).lock(),
    ):
        pass
    with DataFolder(folder.path).lock():
        assert folder.path.is_dir()


def test_a_file_in_the_folders_place_is_named(tmp_path):
    (tmp_path / "data").write_text("")
    with pytest.raises(InputError, match="as the data folder"), DataFolder(tmp_path / "data").lock():
        pass


def test_a_network_share_is_refused_in_plain_words():
    require_local_disk(PureWindowsPath(r"D:\groundwatch"))
    with pytest.raises(InputError, match=r"network .* local drive"):
        require_local_disk(PureWindowsPath(r"\\files\lab\groundwatch"))
