"""Any damage to a file gives a usable result or a clear refusal: never a crash or a hang."""

import contextlib
import json
import pickle
import random
import struct
import zipfile

import numpy as np
import pytest
from saved_things import FOLDER, MAKERS

import betastacy as bs
from betastacy._storage import _archive

ROUNDS = 48
EMPTY = {"kind": "mapping", "items": []}
ODD_VALUES = [
    None, True, 0, 1, -1, 2, 8, 255, 256, 2**31, 2**63, 10**400, 0.5, -0.0, 1e-320, 1e300, "", "x",
    [], [[]], {}, {"kind": "shared", "index": 0}, EMPTY,
    *({"kind": "float", "text": text} for text in ("nan", "inf", "-inf")),
]  # fmt: skip
ODD_NUMBERS = [0, 1, -1, 0.5, 3, 1e-320, 1e-17, 1e15, 1e29, 1e300, np.inf, np.nan]


def opened(name):
    with zipfile.ZipFile(FOLDER / f"{name}.betastacy") as archive:
        return json.loads(archive.read("betastacy.json")), bytearray(archive.read("arrays.bin"))


def write(path, document, arrays=b"", compression=zipfile.ZIP_STORED):
    """With the right checksums, so that the damage gets past them."""
    with zipfile.ZipFile(path, "w", compression) as archive:
        text = document if isinstance(document, str) else json.dumps(document)
        archive.writestr("betastacy.json", text)
        archive.writestr("arrays.bin", bytes(arrays))


def places(node):
    """Every container in a document, with each of its keys."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def mutate(document, arrays, rng):
    found = list(places(document))
    (node, key), (other, other_key) = rng.choice(found), rng.choice(found)
    match rng.randrange(6 if arrays else 4):
        case 0:
            del node[key]
        case 1:
            node[key] = json.loads(json.dumps(other[other_key]))
        case 2:
            node[key] = rng.choice(ODD_VALUES)
        case 3:
            numbers = [(n, k) for n, k in found if type(n[k]) in (int, float)]
            node, key = rng.choice(numbers)
            node[key] = rng.choice([node[key] + 1, node[key] - 1, *ODD_VALUES[2:16]])
        case 4:
            struct.pack_into(
                "<d", arrays, rng.randrange(0, len(arrays), 8), rng.choice(ODD_NUMBERS)
            )
        case 5:
            arrays[rng.randrange(0, len(arrays), 8) + rng.choice([0, 0, 6, 7])] ^= (
                1 << rng.randrange(8)
            )


def use(thing):
    """As a user would. A model that loads may still refuse a request, as any model may."""
    repr(thing)
    if isinstance(thing, bs.Cox):
        thing = thing.coefficients(8, rng=1)
        assert all(np.isfinite(one).all() for one in thing.values())
    if hasattr(thing, "sample"):
        with contextlib.suppress(ValueError):
            thing = thing.sample([bs.rmst(4), bs.median()], 8, rng=1)
            for draws in thing.values() if isinstance(thing, bs.GroupDraws) else [thing]:
                assert not np.isnan(draws["rmst(4)"]).any()
    if isinstance(thing, bs.Draws | bs.GroupDraws):
        repr(thing := thing.summary())
    if isinstance(thing, bs.Summary):
        json.dumps(thing.to_dict())
        thing.to_csv()


@pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")
@pytest.mark.parametrize("name", MAKERS)
def test_changed_contents(name, path):
    refusals = []
    for seed in range(ROUNDS // 6 if name in ("means", "trial", "study") else ROUNDS):
        document, arrays = opened(name)
        mutate(document, arrays, random.Random(f"{name} {seed}"))
        write(path, document, arrays)
        try:
            thing = bs.load(path)
        except ValueError as error:
            refusals.append(str(error))
        else:
            use(thing)
    assert refusals
    assert all(
        one.startswith(f"{path} cannot be loaded: it") and len(one) < 800 for one in refusals
    )


def test_changed_bytes_are_never_misread(path, tmp_path):
    whole, rng, again = (
        (FOLDER / "late-entry.betastacy").read_bytes(),
        random.Random(1),
        tmp_path / "b",
    )
    bs.save(bs.load(FOLDER / "late-entry.betastacy"), again)
    expected, refused = again.read_bytes(), 0
    chosen = [*range(50), *range(50, len(whole) - 140, 9), *range(len(whole) - 140, len(whole))]
    for place in chosen:
        flipped = bytearray(whole)
        flipped[place] ^= 1 << rng.randrange(8)
        for damaged in flipped, whole[:place]:
            path.write_bytes(damaged)
            try:
                thing = bs.load(path)
            except ValueError as error:
                refused += "cannot be loaded: it is" in str(error)
            else:  # such as a change in the archive's dates
                bs.save(thing, again)
                assert again.read_bytes() == expected
    assert refused > 1.7 * len(chosen)


def refused(path, words):
    with pytest.raises(ValueError, match=words):
        bs.load(path)


def holding(thing, shared=()):
    return {"format": "betastacy", "version": 1, "release": "", "shared": shared, "thing": thing}


def test_other_files(path):
    for contents in b"", b"time,event\n1,1\n", pickle.dumps(bs.fit([1, 2])):
        path.write_bytes(contents)
        refused(path, r"not a file that bs\.save wrote")
    with path.open("wb") as file:
        np.savez(file, x=[1])
    refused(path, r"not a file that bs\.save wrote")


def test_a_newer_file_is_known_by_its_document_alone(path):
    with zipfile.ZipFile(path, "w") as archive:
        head = {"format": "betastacy", "version": 9, "release": "9.1", "novel": {"kind": "shared"}}
        archive.writestr("betastacy.json", json.dumps(head))
    refused(path, "version 9 of the format, from release '9.1'.*Install a newer")


@pytest.mark.parametrize(
    ("thing", "words"),
    [
        ({"kind": "os.system"}, "no kind of object"),
        ({"kind": "scipy", "name": "describe", "arguments": [], "keywords": EMPTY,
          "points": None, "probabilities": None},
         "no distribution 'describe'"),
        ({"kind": "functional", "name": "expectation", "arguments": EMPTY},
         "no functional"),
        ({"kind": "numpy scalar", "type": "object", "value": 1}, "no scalar"),
        ({"kind": "array", "type": "object", "shape": [1], "offset": 0}, "no type of array"),
        ({"kind": "array", "type": "float64", "shape": [2**40, 2**40], "offset": 0}, "more bytes"),
        ([{"kind": "array", "type": "float64", "shape": [1], "offset": 0}] * 2, "more bytes"),
        ({"kind": "weibull", "shape": 1, "scale": 1, "shift": 1}, "'shift' is unknown"),
        ([{"kind": "weibull", "shape": 1}], r"at thing\[0\]: the field 'scale' is missing"),
        ({"kind": "weibull", "shape": "1", "scale": 1}, "shape is of the wrong type"),
        ({"kind": "mapping", "items": [[1, 1], [1.0, 2]]}, "a key comes twice"),
        ({"kind": "shared", "index": -1}, "leads nowhere"),
        (json.loads("[" * 99 + "]" * 99), "levels deep"),
    ],
)  # fmt: skip
def test_bad_objects(thing, words, path):
    write(path, holding(thing), bytes(8))
    refused(path, words)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("time", 50, "does not increase"),
        ("time", np.nan, "time is not from 0"),
        ("events", -1, "events is not from 0"),
        ("events", 2, "totals"),
        ("entered", 99, "more enter than leave"),
    ],
)
def test_bad_risk_tables(column, value, words, path):
    document, arrays = opened("late-entry")
    struct.pack_into("<d", arrays, document["shared"][0][column]["offset"] + 8, value)
    write(path, document, arrays)
    refused(path, words)


@pytest.mark.parametrize(
    ("kind", "field", "value", "words"),
    [
        ("cox", "covariates", [], "not those of a regression"),
        ("rows", "regression", False, "not those of a regression"),
        ("cox", "interactions", [["arm", "height"]], "'height', which is not one of"),
        ("cox", "splines", {"kind": "mapping", "items": [["age", 10**6]]}, "splines"),
        ("cox curve", "at", EMPTY, "does not set covariates"),
        ("cox curve", "at", {"kind": "mapping", "items": [["arm", "x"]]}, "no category 'x'"),
        ("cox curve", "precision", -1, "precision"),
    ],
)
def test_bad_regressions(kind, field, value, words, path):
    document, arrays = opened("cox-patient")
    next(n for n, k in places(document) if k == "kind" and n[k] == kind)[field] = value
    write(path, document, arrays)
    refused(path, f"damaged.*{words}")


def test_a_summary_of_subgroups_whose_parts_disagree(path):
    document, arrays = opened("subgroups")
    summary = next(n for n, k in places(document) if n[k] == "subgroup summary")
    summary["overall"]["rows"][0]["group"] = "treated"
    write(path, document, arrays)
    refused(path, "damaged")


def test_curves_of_a_file_and_of_its_damaged_copy_are_not_linked(path):
    """The core would read one's covariates at the other's width."""
    document, arrays = opened("cox-patient")
    document["shared"][-1] |= {"interactions": [], "splines": EMPTY}
    write(path, document, arrays)
    pair = bs.load(FOLDER / "cox-patient.betastacy"), bs.load(path)
    assert not pair[0]._law.weighting.is_same(pair[1]._law.weighting)
    use(bs.Groups(dict(enumerate(pair))))


def test_references_cannot_loop_or_multiply(path):
    document, arrays = opened("late-entry")
    document["shared"][0]["events_by_cause"] = {"kind": "shared", "index": 0}
    write(path, document, arrays)
    refused(path, "leads nowhere")
    write(path, holding(None, [[1, 1]]))
    refused(path, "cannot be shared")


def test_a_small_file_cannot_ask_for_huge_models(path):
    bs.save(bs.fit(np.arange(1.0, 20_001)), path)
    with zipfile.ZipFile(path) as archive:
        document, arrays = json.loads(archive.read("betastacy.json")), archive.read("arrays.bin")
    write(path, document | {"thing": [document["thing"]] * 3000}, arrays)
    refused(path, "too large. Its models would have over 50,000,000 rows")


def test_oversized_and_compressed_members(path, monkeypatch):
    write(path, "[" * 100_000)
    refused(path, "damaged")
    write(path, holding(1), bytes(10**6), zipfile.ZIP_DEFLATED)
    refused(path, "is compressed")
    write(path, holding(1))
    whole = bytearray(path.read_bytes())
    struct.pack_into("<II", whole, whole.rindex(b"PK\1\2") + 20, 2**32 - 2, 2**32 - 2)
    path.write_bytes(whole)
    refused(path, "claims 4,294,967,294 bytes")
    monkeypatch.setattr(_archive, "MOST_DOCUMENT", 10)
    refused(path, "too large")
