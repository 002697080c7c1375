"""Figures, the HTML report and the dashboard."""

from cohortsim.report.dashboard.server import serve_dashboard
from cohortsim.report.document import write_report
from cohortsim.report.overview import save_overview
from cohortsim.report.style import plot_style

__all__ = ["plot_style", "save_overview", "serve_dashboard", "write_report"]
