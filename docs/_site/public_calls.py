"""Directives that document public calls under the names that users type.

Autodoc would show ``FrameAccessor.winner``, a class that users never see. These show
``DataFrame.zoom.winner``, and find the calls by inspection, so a new one needs no entry.
"""

import inspect

import pandas as pd
import xarray as xr
from docutils.statemachine import StringList
from sphinx.ext.napoleon import NumpyDocstring
from sphinx.util.docutils import SphinxDirective
from sphinx.util.parsing import nested_parse_to_nodes

import pdzoom

OWNERS = {
    "DataFrame.zoom": type(pd.DataFrame().zoom),
    "Series.zoom": type(pd.Series().zoom),
    "DataArray.zoom": type(xr.DataArray().zoom),
    "Dataset.zoom": type(xr.Dataset().zoom),
    "Candidates": pdzoom.Candidates,
    "pdzoom": pdzoom,
}
INDENT = "   "


def _section(name, call):
    if inspect.isclass(call):
        return "Classes"
    if name.startswith("from_"):
        return "Constructors"
    return "Maps" if name.endswith(("_map", "_mask")) else "Questions and other calls"


def _sections(owner):
    """Return the owner's public calls by section, each in alphabetical order."""
    sections = {"Constructors": {}, "Questions and other calls": {}, "Maps": {}, "Classes": {}}
    for name in sorted(getattr(owner, "__all__", dir(owner))):
        if not name.startswith("_"):
            call = getattr(owner, name)
            sections[_section(name, call)][name] = call
    return {title: calls for title, calls in sections.items() if calls}


def _signature(call):
    """Leave out ``self``, and the types, which the docstring gives in words."""
    if inspect.isclass(call):
        return ""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(call).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(parameters))


class PublicCalls(SphinxDirective):
    """``.. public-calls:: DataFrame.zoom`` gives a table of its calls, and then each in full."""

    required_arguments = 1

    def run(self):
        (prefix,) = self.arguments
        sections = _sections(OWNERS[prefix])
        lines = [".. list-table::", ""]
        for calls in sections.values():
            for name, call in calls.items():
                summary = inspect.getdoc(call).partition("\n")[0]
                lines += [f"{INDENT}* - :py:obj:`~{prefix}.{name}`", f"{INDENT}  - {summary}"]
        text = StringList(lines, f"the summaries of {prefix}")
        for title, calls in sections.items():
            text.extend(StringList(["", title, "-" * len(title)], prefix))
            for name, call in calls.items():
                entry = self._entry(prefix, name, call)
                text.extend(StringList(entry, f"the docstring of {prefix}.{name}"))
        return nested_parse_to_nodes(self.state, text)

    def _entry(self, prefix, name, call):
        kind = "class" if inspect.isclass(call) else "function" if prefix == "pdzoom" else "method"
        text = NumpyDocstring(inspect.getdoc(call), self.config, what=kind).lines()
        head = f".. py:{kind}:: {prefix}.{name}{_signature(call)}"
        return ["", head, "", *(INDENT + line for line in text)]


def _always_reread(app, env, added, changed, removed):
    """Sphinx cannot see that a docstring has changed."""
    return [name for name in env.found_docs if name.startswith("docs/reference/")]


def setup(app):
    app.add_directive("public-calls", PublicCalls)
    app.connect("env-get-outdated", _always_reread)
    return {"parallel_read_safe": True}
