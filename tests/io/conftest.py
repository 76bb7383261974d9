import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes, by default under a name that says nothing of the format."""

    def save(content, name="input", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture(scope="session")
def card():
    """A fixed-column line, from {first column: text}."""

    def punch(fields):
        line = ""
        for column, text in sorted(fields.items()):
            line = line.ljust(column - 1) + text
        return line + "\n"

    return punch
