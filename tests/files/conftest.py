import pytest

from rareber.errors import InputError
from rareber.files import read_parity_check


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes from a file whose suffix is no help."""
    path = tmp_path_factory.mktemp("files") / "code.DAT"

    def read_content(content, **keys):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_parity_check(path, {key.rstrip("_"): str(keys[key]) for key in keys})

    return read_content


@pytest.fixture(scope="session")
def refusal(read):
    """The message that some content is refused with."""

    def message(content, **keys):
        with pytest.raises(InputError, match=r"code\.DAT: ") as caught:
            read(content, **keys)
        return str(caught.value)

    return message
