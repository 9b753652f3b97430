"""Sphinx extensions that turn the Markdown pages into a site."""
