import importlib
import io
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture(scope="session")
def run_script(tmp_path_factory):
    """Run a script of analysis/ from an empty folder. Gives its tables, what it printed and its figures."""

    def run(name, *arguments):
        folder = tmp_path_factory.mktemp(name)
        with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as printed:
            patch.syspath_prepend(Path(__file__).parents[2] / "analysis")
            patch.chdir(folder)
            script = importlib.import_module(name)
            tables = script.main(list(arguments))
        figures = {path.stem for path in folder.glob("figures/*.png")}
        return SimpleNamespace(script=script, printed=printed.getvalue(), figures=figures, **tables)

    return run
