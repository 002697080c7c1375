"""Mesa's Solara page. Only `page` needs the extra `dashboard` in order to be imported."""
