import os

import pytest

from epilag import InputError
from epilag.study.lock import hold_folder


def test_a_folder_has_one_holder_until_that_one_ends(tmp_path):
    first = hold_folder(tmp_path, wait=False)
    with pytest.raises(InputError, match="another run is writing here"):
        hold_folder(tmp_path, wait=False)
    os.close(first)
    os.close(hold_folder(tmp_path, wait=False))
