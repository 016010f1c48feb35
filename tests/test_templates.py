"""Every message in the source has a code, and a template that its facts fill."""

import ast
import re
from pathlib import Path
from string import Formatter

import pytest

PACKAGE = Path(__file__).parents[1] / "survperm"
FOLDERS = sorted(
    str(path.parent.relative_to(PACKAGE)) for path in PACKAGE.glob("*/**/__init__.py")
)
WITH_A_CODE = {"InputError", "Refusal", "Doubt", "Note", "Step"}


def calls_in(folder, names):
    """Each call of one of `names`, with where it stands."""
    for path in sorted((PACKAGE / folder).glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in names:
                yield f"{path.name}:{node.lineno}", node


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def is_composed(node):
    """Whether `node` builds text as it runs, so that a label could get into it."""
    if isinstance(node, ast.IfExp):
        return is_composed(node.body) or is_composed(node.orelse)
    if isinstance(node, ast.BinOp):
        return is_composed(node.left) or is_composed(node.right)
    return isinstance(node, ast.JoinedStr | ast.Call)


def faults_of(call):
    name, arguments = ast.unparse(call.func), call.args
    if name == "InputError" and len(arguments) == 1:  # It wraps a notice.
        if is_text(arguments[0]) or isinstance(arguments[0], ast.JoinedStr | ast.BinOp):
            yield "no code"
        return
    if name in WITH_A_CODE:
        code, *arguments = arguments
        if is_text(code) and not re.fullmatch(r"[a-z][a-z0-9_]+", code.value):
            yield "no code"
    given = {keyword.arg for keyword in call.keywords}
    for template in arguments:
        if is_composed(template):
            yield "the template is not plain text"
        if is_text(template) and name != "InPython":
            fields = {field for _, field, _, _ in Formatter().parse(template.value)}
            if None not in given and (lacking := fields - given - {None}):
                yield f"no fact for {lacking}"
            if re.search(r"`\w+[=(]|\b[a-z_]+_test\b", template.value):
                yield "advice that is not a remedy"


@pytest.mark.parametrize("folder", FOLDERS)
def test_messages_are_data(folder):
    calls = calls_in(folder, {*WITH_A_CODE, "Phrase", "InPython"})
    faults = [f"{place}: {fault}" for place, call in calls for fault in faults_of(call)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("folder", [f for f in FOLDERS if f != "base"])
def test_warnings_are_notices(folder):
    assert [place for place, _ in calls_in(folder, {"warnings.warn"})] == []


@pytest.mark.parametrize(
    "source",
    [
        'InputError("Plain words.")',
        'Note("a_code", f"{label} is odd.")',
        'Doubt("a_code", "{label} is odd.")',
        'Phrase("Use `missing=1`.")',
    ],
)
def test_each_fault_is_seen(source):
    assert list(faults_of(ast.parse(source).body[0].value))
