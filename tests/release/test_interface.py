"""What an editor shows of the public interface."""

import inspect
import re

import pytest
from snapshot import public_objects

FUNCTIONS = {
    name: thing
    for name, thing in public_objects()
    if inspect.isfunction(thing) and thing.__module__.startswith("specdepth")
}


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_each_argument_has_a_type_and_is_explained(name):
    signature, text = inspect.signature(FUNCTIONS[name]), inspect.getdoc(FUNCTIONS[name])
    headings = re.findall(r"^([\w*, ]+)\n    \S", text.partition("Parameters\n---")[2], re.MULTILINE)
    arguments = [parameter for parameter in signature.parameters.values() if parameter.name != "self"]
    assert {argument.name for argument in arguments} <= set(re.findall(r"\w+", " ".join(headings)))
    for annotation in signature.return_annotation, *(argument.annotation for argument in arguments):
        assert str(annotation) not in ("typing.Any", "typing.Any | None", "typing.Optional[typing.Any]")
    assert ">>>" in text or name.count(".") > 1
