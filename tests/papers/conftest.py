import importlib
import io
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure


def save_roughly(figure, path, save=Figure.savefig):
    """Every artist is still drawn, but small and without the layout, which takes most of the time."""
    figure.set_layout_engine("none")
    save(figure, path, dpi=30)


@pytest.fixture(scope="session")
def run_script(tmp_path_factory):
    """Run a script of analysis/ from an empty folder. Gives its tables, what it printed and its figures."""

    def run(name, *arguments):
        folder = tmp_path_factory.mktemp(name)
        with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as printed:
            patch.syspath_prepend(Path(__file__).parents[2] / "analysis")
            patch.chdir(folder)
            patch.setattr(Figure, "savefig", save_roughly)
            script = importlib.import_module(name)
            tables = script.main(list(arguments))
        figures = {path.stem for path in folder.glob("figures/*.png")}
        return SimpleNamespace(script=script, printed=printed.getvalue(), figures=figures, **tables)

    return run
