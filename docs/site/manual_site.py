"""A Sphinx extension that adds to the plain Markdown pages what only the site needs."""

import re
from functools import cached_property
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

import persuasion_dsl

# The sidebar. A page that is missing here fails the build.
NAVIGATION = {
    "Start": ["Install </README>", "tutorial", "gallery"],
    "Write a model": ["authoring", "receivers", "posteriors", "python"],
    "Question the answer": ["assumptions", "formulas", "optima", "payoffs", "experiments"],
    "Check and publish": ["auditing", "backends", "paper"],
    "Learn online": ["learning", "learners", "estimating"],
    "Look up": ["language", "commands", "api", "results", "support", "limits", "performance", "glossary"],
    "How it works": ["mathematics", "methods/*"],
    "Develop": ["extending", "architecture", "/CONTRIBUTING"],
}
REFERENCE = ["site/declaring", "site/solving", "site/results", "site/learning", "site/auditing", "site/backends"]

# Where the converter's spacing is not TeX's.
SPACING = {
    "<mo>&#x0002F;</mo>": "<mi>/</mi>",
    "<mi>ln</mi>": '<mo lspace="0" rspace="0.17em">ln</mo>',
    "<mi>&#x02AAF;</mi>": "<mo>⪯</mo>",
    "<mi>&#x02AB0;</mi>": "<mo>⪰</mo>",
}

logger = getLogger(__name__)


def toctree(pages: list[str], *options: str) -> str:
    return "\n".join(["", "", "```{toctree}", ":hidden:", ":glob:", *options, "", *pages, "```", ""])


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += "".join(toctree(pages, f":caption: {task}") for task, pages in NAVIGATION.items())
    elif page == "docs/api":
        source[0] += toctree(REFERENCE)


def write_mathml(writer: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    """Write a formula as MathML, which browsers draw with no script or font from elsewhere."""
    displayed = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if displayed else "inline")
    for given, wanted in SPACING.items():
        mathml = mathml.replace(given, wanted)
    # The converter passes an unknown command through as text.
    for command in re.findall(r"\\[a-zA-Z]+", mathml):
        logger.warning("unknown command %s in a formula", command, location=node)
    writer.body.append(f'<div class="formula">{mathml}</div>' if displayed else mathml)
    raise nodes.SkipNode


def link_pages(app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """Turn a docstring's mention of a page, such as docs/language.md, into a link."""
    lines[:] = [re.sub(r"\b(docs/[\w/]+)\.md\b", r":doc:`/\1`", line) for line in lines]


def keep_colons(app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """Give each result and property an empty type, or Napoleon would take the words before a colon for one."""
    for number, line in enumerate(lines):
        describes_value = lines[number - 1] == "Returns:" if number else kind == "property"
        if describes_value and line:
            lines[number] = re.sub(r"^ *", r"\g<0>: ", line)


def keep_properties(app: Sphinx, kind: str, name: str, member: object, skip: bool, options: object) -> bool | None:
    """List a public property even if it has no docstring, since its name and type say what it is."""
    return False if isinstance(member, property | cached_property) and not name.startswith("_") else None


def link_names(app: Sphinx, page: nodes.document) -> None:
    """Link each name in the overview of the Python reference to its entry."""
    if app.env.docname != "docs/api":
        return
    for code in list(page.findall(nodes.literal)):
        if not isinstance(code.parent, pending_xref | nodes.reference):
            link = pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=code.astext())
            link["py:module"] = "persuasion_dsl"
            code.replace_self(link)


def check_reference(app: Sphinx, environment: BuildEnvironment) -> None:
    for name in persuasion_dsl.__all__:
        if f"persuasion_dsl.{name}" not in environment.domains.python_domain.objects:
            logger.warning("the public name %s is on no page of docs/site", name)


def add_front_door(app: Sphinx, error: Exception | None) -> None:
    """Send a visitor from the top of the site to the opening page."""
    if error is None:
        redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={app.config.root_doc}.html">\n'
        Path(app.outdir, "index.html").write_text(redirect)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", link_pages)
    app.connect("autodoc-process-docstring", keep_colons, priority=400)  # before Napoleon
    app.connect("autodoc-skip-member", keep_properties)
    app.connect("doctree-read", link_names)
    app.connect("env-check-consistency", check_reference)
    app.connect("build-finished", add_front_door)
    return {"parallel_read_safe": True}
