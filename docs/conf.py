"""The manual as a site. Its source is the repository's root, so that links work as in Markdown."""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

from hqp_verify import __version__

project, release = "hqp-verify", __version__
root_doc = "docs/index"
include_patterns = ["CHANGELOG.md", "docs/**", "proofs/**", "tables/**"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
myst_fence_as_directive = ["math"]
default_role = "literal"
napoleon_use_ivar = True
autodoc_type_aliases = {
    name: name
    for name in ("Number", "Numbers", "Proportions", "Matrix", "Pairs", "CouplingLike", "Seed")
}
html_theme = "furo"
html_title = f"hqp-verify {release}"
html_show_copyright = False
# Browsers typeset MathML by themselves, so the site needs no script and no network.
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]


def adapt_markdown(app, page, source):
    """Open the site with the README, and respell GitHub's inline formulas as MyST's."""
    if page == root_doc:
        readme = (Path(app.srcdir) / "README.md").read_text("utf-8")
        source[0] = re.sub(r"\]\((?!https?:|#)", "](../", readme) + "\n" + source[0]
    source[0] = re.sub(r"\$(`[^`]+`)\$", r"{math}\1", source[0])


def write_formula(writer, node):
    """Write a formula as MathML, in its line or on its own."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    # The converter spaces |, / and ∞ as operators, and sets log hard against its argument.
    mathml = re.sub(r"<mo>(&#x0007C;|&#x0002F;|&#x0221E;)</mo>", r"<mtext>\1</mtext>", mathml)
    mathml = re.sub(r"<m[io]>(log|cos|det)</m[io]>", r'<mo lspace="0.1em">\1</mo>', mathml)
    writer.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", adapt_markdown)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
