"""The side bar: each section of index.md, with the pages that begin the rows of its table."""

import re


def add_contents(app, page, source):
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        if pages := re.findall(r"^\| (\[.+?\])\(([\w-]+)\.md\)", section, re.M):
            entries = "\n".join(f"{title[1:-1]} <{name}>" for title, name in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def setup(app):
    app.connect("source-read", add_contents)
