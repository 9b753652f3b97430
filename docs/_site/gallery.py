"""The gallery: run each example, and put its plots, output and source into gallery.md.

A section of that page links to one script, and has a list item "`NAME.png`: sentence" for each
of its plots. `-D reuse_gallery=1` keeps the last run of scripts that have not changed since.
"""

import os
import re
import shutil
import subprocess
import sys

from sphinx.errors import ExtensionError

from tests import ROOT

RUNS = ROOT / "build" / "gallery"
SCRIPT = re.compile(r"\]\(\.\./examples/(\w+\.py)\)")
PLOT = re.compile(r"^- `([\w-]+\.png)`: (.+(?:\n  .+)*)", re.M)


def run(script, reuse):
    """The folder with the script's plots, and with what it printed in output.txt."""
    folder = RUNS / script.stem
    output = folder / "output.txt"
    if reuse and output.exists() and output.stat().st_mtime > script.stat().st_mtime:
        return folder
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    done = subprocess.run(
        [sys.executable, "-X", "utf8", script, folder],
        env={**os.environ, "MPLBACKEND": "agg"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    if done.returncode:
        raise ExtensionError(f"{script.name} failed:\n{done.stderr}")
    output.write_text(done.stdout, encoding="utf-8")
    return folder


def folded(title, language, path):
    text = path.read_text(encoding="utf-8")
    return f"\n<details><summary>{title}</summary>\n\n```{language}\n{text}```\n\n</details>\n"


def illustrated(section, script, reuse):
    folder = run(script, reuse)
    drawn, listed = {path.name for path in folder.glob("*.png")}, dict(PLOT.findall(section))
    if drawn != listed.keys():
        raise ExtensionError(f"{script.name} draws {drawn}, but gallery.md lists {list(listed)}")

    def plot(item):
        name, sentence = item[1], " ".join(item[2].split())
        return f"\n```{{figure}} ../build/gallery/{folder.name}/{name}\n\n{sentence}\n```\n"

    return (
        PLOT.sub(plot, section)
        + folded("What it prints", "text", folder / "output.txt")
        + folded("Source", "python", script)
    )


def add_results(app, page, source):
    if page != "gallery":
        return
    sections = source[0].split("\n## ")
    unlisted = {script.name: script for script in (ROOT / "examples").glob("*.py")}
    for number, section in enumerate(sections):
        if link := SCRIPT.search(section):
            script = unlisted.pop(link[1])
            sections[number] = illustrated(section, script, app.config.reuse_gallery)
    if unlisted:
        raise ExtensionError(f"gallery.md needs a section for {', '.join(unlisted)}")
    source[0] = "\n## ".join(sections)


def setup(app):
    app.add_config_value("reuse_gallery", False, "env")
    app.connect("source-read", add_results)
