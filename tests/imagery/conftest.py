import pytest

from tests.imagery.scenes import crowns


@pytest.fixture(scope="session")
def images(shared):
    return shared / "data" / "imagery"


@pytest.fixture(scope="session")
def plants():
    return crowns()


@pytest.fixture
def tif(tmp_path):
    return tmp_path / "plot.tif"


@pytest.fixture
def cases(shared, monkeypatch):
    """The synthetic inputs of ../shared, as the working folder."""
    monkeypatch.chdir(folder := shared / "data" / "cases" / "imagery")
    return folder
