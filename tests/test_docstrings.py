"""What an editor shows of the public interface."""

import inspect
import re

import pytest

import specdepth as sd

FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (sd, sd.geometry, sd.plot, sd.simulate)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_each_argument_has_a_type_and_is_explained(name):
    signature, text = inspect.signature(FUNCTIONS[name]), inspect.getdoc(FUNCTIONS[name])
    headings = re.findall(r"^([\w*, ]+)\n    \S", text.partition("Parameters\n---")[2], re.MULTILINE)
    arguments = [parameter for parameter in signature.parameters.values() if parameter.name != "self"]
    assert {argument.name for argument in arguments} <= set(re.findall(r"\w+", " ".join(headings)))
    for annotation in signature.return_annotation, *(argument.annotation for argument in arguments):
        assert str(annotation) not in ("typing.Any", "typing.Any | None", "typing.Optional[typing.Any]")
    assert [part for part in ("Returns\n", ">>>") if part not in text] == []
    assert "%(" not in text
