"""Whatever a program could use in a release is still there, and means the same."""

import json
from functools import cache

import pytest

import tcrjax
from tests.support import ROOT
from tests.surface import surface

RELEASES = sorted((ROOT / "tests" / "fixtures").glob("*/surface.json"))
surface = cache(surface)


@pytest.fixture(params=RELEASES, ids=lambda path: path.parent.name)
def both(request, monkeypatch):
    monkeypatch.chdir(ROOT)
    return json.loads(request.param.read_text(encoding="utf-8")), surface()


def test_names_and_result_fields_remain(both):
    old, new = both
    for part in ("names", "quantities"):
        assert set(old[part]) <= set(new[part])
    for name, members in old["members"].items():
        assert set(members) <= set(new["members"][name]), name
    for name, accepted in old.get("inputs", {}).items():  # shorthands too, recorded from 0.3.0
        assert set(accepted) <= set(new["inputs"][name]), name
    for name, fields in old["tuples"].items():  # users unpack them
        assert new["tuples"][name] == fields, name


def test_every_call_still_binds_with_the_same_defaults(both):
    old, new = both
    for function, before in old["arguments"].items():
        now = {name: rest for name, *rest in new["arguments"][function]}
        for place, (name, kind, default, choices) in enumerate(before):
            new_kind, new_default, new_choices = now[name]
            assert new_kind == kind, (function, name)
            assert default in (new_default, "required"), (function, name)
            assert set(choices) <= set(new_choices), (function, name)
            assert not kind.startswith("POSITIONAL") or list(now)[place] == name, (function, name)
        for name in set(now) - {name for name, *_ in before}:
            assert now[name][1] != "required" or now[name][0].startswith("VAR"), (function, name)


def test_every_flag_remains(both):
    old, new = both
    for flag, (required, default, choices) in old["flags"].items():
        now_required, now_default, now_choices = new["flags"][flag]
        assert required or (not now_required and now_default == default), flag
        assert set(choices) <= set(now_choices), flag
    commands = {flag.split()[0] for flag in old["flags"]}
    for flag in set(new["flags"]) - set(old["flags"]):
        assert flag.split()[0] not in commands or not new["flags"][flag][0], flag


def test_an_evaluation_keeps_its_attributes():
    result = tcrjax.evaluate("offset_spot", spot_ratio=0.2, eccentricity=0.1)
    assert (result.model, result.assumed) == ("offset_spot", ())
    assert result.inputs["spot_ratio"] == 0.2
    assert result.quantities["spot_ratio"].unit == ""
    assert issubclass(tcrjax.InputError, ValueError)
