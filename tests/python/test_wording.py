"""Messages name Python's arguments, not the command's flags."""

import inspect
import re
from pathlib import Path

import pytest

import leadscrew
from leadscrew._wording import in_python

LIBRARY = Path(__file__).resolve().parents[2] / "crates/leadscrew/src"
COMMAND_WORDS = re.compile(r"(?<![\w-])--[a-z]|`(zero|offset|lock|set|move|home|shutter) ")


def messages():
    """Each string in the library that Python can be shown."""
    for path in LIBRARY.rglob("*.rs"):
        if "diagnose" not in path.parts and path.name != "table.rs":
            code = re.sub(
                r"^\s*//.*", "", path.read_text("utf-8").split("mod tests {")[0], flags=re.M
            )
            for text in re.findall(r'(?<![\'\\])"((?:[^"\\]|\\.)*)"', code, re.S):
                yield re.sub(r"\\\n\s*", "", text)


def test_every_flag_and_verb_of_the_library_is_reworded_to_arguments_that_exist():
    whole = [text for text in messages() if text.count("`") % 2 == 0]
    advice = [text for text in whole if COMMAND_WORDS.search(text) and "serve`" not in text]
    assert len(advice) > 50
    assert [text for text in map(in_python, advice) if COMMAND_WORDS.search(text)] == []

    takers = [leadscrew.open, leadscrew.PositionList.read, leadscrew.Run, leadscrew.Rig.set]
    known = {name for taker in takers for name in inspect.signature(taker).parameters}
    named = lambda text: set(re.findall(r"(?<![\w}`.])([a-z_]+)=", text))  # noqa: E731
    assert set().union(*(named(in_python(text)) - named(text) for text in advice)) <= known


def test_errors_warnings_and_cures_are_in_those_words(rig, tmp_path, caplog):
    (tmp_path / "a.csv").write_text("x,y,focus2\n1,2,3\n")
    with pytest.raises(leadscrew.InvalidError, match=r"or give unit=$"):
        leadscrew.PositionList.read(tmp_path / "a.csv")
    (tmp_path / "b.csv").write_text("x (um),y (um)\n1,2\n")
    [warning] = leadscrew.PositionList.read(tmp_path / "b.csv", unit="mm").warnings
    assert 'unit="mm" is not used' in warning and warning in caplog.text

    rig["x"].move_to(1, "mm")
    rig.controller().send("RESET", force=True)
    rig.sleep(5)
    assert 'rig["x"].accept_position()' in rig["x"].status().cure


def test_a_users_own_words_are_kept():
    assert in_python("my--unit.csv: --other") == "my--unit.csv: --other"
