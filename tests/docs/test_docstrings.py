"""Every public function and class has an example in its docstring, and it prints what it says."""

import doctest
import inspect

import pytest

import qcyc
from qcyc import plots
from qcyc.commands.process import Process
from qcyc.model.arithmetic import logistic
from qcyc.model.rules import Rule
from qcyc.results.result import Result

PUBLIC = [
    *(getattr(module, name) for module in (qcyc, plots) for name in module.__all__),
    *(Process, Result, Rule, logistic),
]
METHODS = {
    Process: [member for name, member in vars(Process).items() if not name.startswith("_")],
    Result: [Result.groups, Result.save],
}


@pytest.mark.parametrize(
    "public", list(filter(callable, PUBLIC)), ids=lambda public: public.__name__
)
def test_its_example_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = [inspect.getdoc(one) for one in (public, *METHODS.get(public, ()))]
    assert all("Example:" in text for text in texts)
    if inspect.isfunction(public):
        assert all(name in texts[0] for name in (*inspect.signature(public).parameters, "Returns:"))
    names = {"qcyc": qcyc, "logistic": logistic, public.__name__: public}
    test = doctest.DocTestParser().get_doctest("\n\n".join(texts), names, public.__name__, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0
