"""JupyterLab's settings for the book: ``jupyter lab --config .jupyter/jupyter_lab_config.py``.

On Binder the clone is the home folder, where Jupyter finds this file by itself.
"""

from pathlib import Path

c = get_config()  # noqa: F821
here = Path(__file__).resolve().parent

# The lessons link to the pages under book/, and the server opens nothing outside its root.
c.ServerApp.root_dir = str(here.parent)
c.LabApp.default_url = "/lab/tree/notebooks/01-model.ipynb"
c.LabApp.app_settings_dir = str(here)
