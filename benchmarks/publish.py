"""Run the parts that are named, or all of them, and put their tables in the manual.

A comment such as `<!-- benchmark: offline -->` stands on the line before each measured table. All the tables of a part
are on one page, in the order in which it prints them.
"""

import fcntl
import re
import subprocess
import sys
from pathlib import Path

from run import chosen_parts

DOCS = Path(__file__).parents[1] / "docs"
RUNNER = Path(__file__).with_name("run.py")
TABLE = r"(?:^\|.*\n)+"


class NotPublished(Exception):
    """A part failed, or its tables do not fit the manual."""


def marked_tables(part):
    return re.compile(rf"(?<=^<!-- benchmark: {re.escape(part)} -->\n){TABLE}", re.MULTILINE)


def page_of(part, docs):
    pages = [docs / "performance.md", *sorted(docs.glob("methods/*.md"))]
    found = [page for page in pages if marked_tables(part).search(page.read_text("utf-8"))]
    if len(found) != 1:
        where = " and ".join(page.name for page in found) or "none"
        raise NotPublished(f"{part}: one page must have tables after <!-- benchmark: {part} -->; found {where}")
    return found[0]


def printed_tables(part, runner):
    """The output is also shown as it comes, so that a mismatch does not lose the measurements."""
    lines = []
    command = [sys.executable, "-X", "utf8", runner, part]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    if process.returncode:
        raise NotPublished(f"{part}: it ended with status {process.returncode}")
    return re.findall(TABLE, "".join(lines), re.MULTILINE)


def column_counts(tables):
    return [table.partition("\n")[0].count(" | ") + 1 for table in tables]


def replace_tables(part, tables, page):
    with page.open("r+", encoding="utf-8") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # Another run may be writing its own tables to this page.
        text, places = file.read(), marked_tables(part)
        printed, expected = column_counts(tables), column_counts(places.findall(text))
        if printed != expected:
            raise NotPublished(f"{part}: it printed tables of {printed} columns, but {page.name} has {expected}")
        fresh = iter(tables)
        file.seek(0)
        file.write(places.sub(lambda _: next(fresh), text))
        file.truncate()


def publish(parts, docs=DOCS, runner=RUNNER):
    """Return what went wrong. A part that fails keeps its old tables, and does not stop the others."""
    pages, failures = {part: page_of(part, docs) for part in parts}, []
    for part, page in pages.items():
        try:
            replace_tables(part, printed_tables(part, runner), page)
        except NotPublished as failure:
            failures.append(str(failure))
    return failures


if __name__ == "__main__":
    try:
        sys.exit("\n".join(publish(chosen_parts())) or 0)
    except NotPublished as failure:
        sys.exit(str(failure))
