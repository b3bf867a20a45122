import pytest

from analysis import InputError
from analysis.runner import execute
from analysis.runner.parameters import distribute


@pytest.mark.parametrize(
    ("default", "text", "expected"),
    [
        ("'lisbon_1755'", "1755", "1755"),
        ("'lisbon_1755'", "None", None),
        ("None", "-122.1,37", [-122.1, 37]),
        ("None", "my file.csv", "my file.csv"),
        ("True", "false", False),
        ("0.5", "1e-3", 0.001),
    ],
)
def test_text_is_read_by_the_type_of_the_default(toy, default, text, expected):
    source = toy("01_toy", parameters=f"x = {default}")
    assert distribute({"x": text}, [source]) == {source: {"x": expected}}


def test_each_notebook_gets_only_what_changes_it(toy):
    one, two = toy("01_a", parameters="seed: int = 0"), toy("02_b")
    assert distribute({"seed": "3", "degree": "6"}, [one, two]) == {one: {"seed": 3}, two: {}}


def test_execute_refuses_an_unknown_parameter(toy):
    with pytest.raises(InputError, match="No parameter 'sed'"):
        execute(toy("01_toy"), {"sed": 1})
