import pytest


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file whose name gives no hint of the format."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
