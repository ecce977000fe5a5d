"""Render the help of every public name as docs/api.md: `make reference`."""

import inspect
import re
import textwrap
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

import hurst_accessor as ha
from hurst_accessor.api.accessors import PandasAccessor
from hurst_accessor.api.pools import Pool
from hurst_accessor.bibliography import BIBLIOGRAPHY
from hurst_accessor.estimators import ESTIMATORS

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
#: Each topic, with the page of the manual for each of its names.
TOPICS = {
    "Estimate H": {
        "index.md": "summary",
        "uncertainty.md": "fit decompose",
        "pooling.md": "pool Pool.fit Pool.scaling Pool.plot",
        "methods.md": f"auto {' '.join(sorted(ESTIMATORS.keys() - {'auto'}))} estimate compare",
    },
    "Test": {
        "decisions.md": "trend_test difference_test step_test correlation_test change_test",
        "uncertainty.md": "memory_test",
        "troubleshooting.md": "diagnose",
    },
    "Use the memory": {"prediction.md": "regress mean_interval forecast simulate fracdiff"},
    "Go beyond one exponent": {
        "structure.md": "scaling crossover mfdfa multifractal_test dcca dcca_correlation"
    },
    "Prepare and draw": {
        "time.md": "anomalies",
        "windows.md": "rolling expanding groupby Stream Stream.update Stream.extend",
        "plots.md": "plot ha.plot",
    },
    "Simulate": {"measurements/noise.md": "fgn fbm arfima", "structure.md": "cascade"},
    "Other": {
        "methods.md": "optimal_partition",
        "large-data.md": "set_options precompile",
        "troubleshooting.md": "HurstWarning",
    },
}
COMMON = ("dim", "axis", "kind", "missing", "numeric_only")
INTRODUCTION = """
# Reference

This page is rendered from the help that `df.hurst.dfa?` shows, by `make reference`.

Each `Series.hurst` method is on a DataFrame, a DataArray, a Dataset, a DataTree and their dask
forms too; `groupby` is on pandas and dask alone. With
`import hurst_accessor as ha`, the estimators and the tests are also functions of plain arrays, as
in `ha.dfa(x, axis=-1)`. The version is `ha.__version__`. Everything else in the package is private.
"""


def public(name):
    """The name that people type, and what it stands for."""
    if name.startswith("Pool."):
        return f"DataFrame.hurst.pool().{name[5:]}", getattr(Pool, name[5:])
    if hasattr(PandasAccessor, name):
        owner = "DataFrame" if name in ("groupby", "pool") else "Series"
        return f"{owner}.hurst.{name}", getattr(PandasAccessor, name)
    owner, _, member = (name := name.removeprefix("ha.")).rpartition(".")
    return f"ha.{name}", getattr(getattr(ha, owner) if owner else ha, member)


def anchor(heading):
    """Of letters that GitHub and MkDocs treat alike."""
    return "#" + re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def prose(lines):
    """Paragraphs as Markdown, in which an indented one is a formula."""
    paragraphs = "\n".join(lines).strip("\n").split("\n\n")
    return "\n\n".join(
        f"```text\n{textwrap.dedent(text)}\n```" if text.startswith("    ") else escaped(text)
        for text in paragraphs
    )


def escaped(text):
    return " ".join(text.split()).replace("**", r"\*\*").replace("](", r"]\(")


def table(heading, entries):
    rows = (f"| `{name}` | {kind} | {escaped(' '.join(text))} |" for name, kind, text in entries)
    return "\n".join([f"| {heading} | type | meaning |", "| --- | --- | --- |", *rows])


def returned(entries):
    if len(entries) > 1:
        return table("returns", entries)
    text, _, listed = "\n".join(entries[0].desc).partition("\n\n")
    fields = NumpyDocString(f"Fields.\n\nReturns\n-------\n{listed}")["Returns"]
    whole = f"**Returns** {entries[0].type}. {escaped(text)}"
    return f"{whole}\n\n{table('field', fields)}" if fields else whole


def papers(help_):
    cited = " ".join(" ".join(help_["References"]).split())
    places = {cited.find(" ".join(paper.split())): key for key, paper in BIBLIOGRAPHY.items()}
    return [f"[{places[at]}](#bibliography)" for at in sorted(places) if at >= 0]


def call_of(typed, target):
    signature = inspect.signature(target)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    call = typed + re.sub(r"=<.*?>", "=...", str(inspect.Signature(bare)))
    return "```text\n" + textwrap.fill(call, 100, subsequent_indent="    ") + "\n```"


def section(name):
    typed, target = public(name)
    help_ = NumpyDocString(inspect.getdoc(target))
    is_method = ".hurst." in typed
    own = [one for one in help_["Parameters"] if not (is_method and one.name in COMMON)]
    parts = [
        f"### {typed}",
        name != "HurstWarning" and call_of(typed, target),
        prose([*help_["Summary"], "", *help_["Extended Summary"]]),
        own and table("parameter", own),
        len(own) < len(help_["Parameters"]) and "See also the [common options](#common-options).",
        help_["Attributes"] and table("attribute", help_["Attributes"]),
        help_["Returns"] and returned(help_["Returns"]),
        prose(help_["Notes"]),
        re.sub(
            r"(?s)>>>.*", lambda code: f"```pycon\n{code[0]}\n```", "\n".join(help_["Examples"])
        ),
        papers(help_) and f"References: {'; '.join(papers(help_))}.",
    ]
    return "\n\n".join(part for part in parts if part)


def render():
    index, sections = ["| call | what it does | manual | paper |", "| --- | --- | --- | --- |"], []
    for topic, pages in TOPICS.items():
        index.append(f"| **{topic}** | | | |")
        sections.append(f"## {topic}")
        for page, names in pages.items():
            title = (PAGE.parent / page).read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
            for name in names.split():
                typed, target = public(name)
                help_ = NumpyDocString(inspect.getdoc(target))
                cells = f"[`{name}`]({anchor(typed)})", help_["Summary"][0], f"[{title}]({page})"
                index.append(f"| {' | '.join(cells)} | {''.join(papers(help_)[:1])} |")
                sections.append(section(name))
    common = NumpyDocString(inspect.getdoc(PandasAccessor.dfa))["Parameters"]
    parts = [
        INTRODUCTION.strip(),
        "\n".join(index),
        "## Common options",
        table("parameter", [one for one in common if one.name in COMMON]),
        *sections,
        "## Bibliography",
        "\n".join(f"- {escaped(paper)}" for paper in BIBLIOGRAPHY.values()),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
