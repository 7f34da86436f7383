import pytest

from jaxfield.io import read_survey


@pytest.fixture
def read(tmp_path):
    def read(text, reader=read_survey, **options):
        (tmp_path / "survey.txt").write_text(text, encoding="utf-8")
        return reader(tmp_path / "survey.txt", **options)

    return read
