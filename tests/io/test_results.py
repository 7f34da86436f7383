import pytest

from jaxfield import io


def test_results_come_all_together_or_not_at_all(tmp_path):
    results = io.ResultFolder(tmp_path / "out")
    results.reserve(["a.csv", "b.csv"])
    assert not results.path.exists()
    with pytest.raises(RuntimeError), results.writing() as folder:
        io.write_table(folder / "a.csv", {"x": [1.0]})
        raise RuntimeError
    assert not list(results.path.iterdir())
    with results.writing() as folder:
        io.write_table(folder / "a.csv", {"x": [1.23456]}, digits=3)
    assert (results.path / "a.csv").read_text().split() == ["x", "1.23"]
    with pytest.raises(FileExistsError):
        results.reserve(["a.csv"])
    with pytest.raises(FileExistsError):
        io.write_table(results.path / "a.csv", {"x": [2.0]})
    with pytest.raises(ValueError, match="replace the input"):
        io.ResultFolder(results.path, overwrite=True).reserve(["a.csv"], [results.path / "a.csv"])
