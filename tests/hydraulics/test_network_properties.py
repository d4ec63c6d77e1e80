"""Whatever is done to a file, the reader gives a network or its own error."""

import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from network_files import in_units

from wdsmoo import InputError
from wdsmoo.common.files import decode_text
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.inp.encoding import encode_inp, read_inp
from wdsmoo.hydraulics.inp.grammar import SECTIONS
from wdsmoo.hydraulics.inp.text import InpText

EVERY_SECTION = in_units("LPS", "METERS").replace(
    "[END]",
    """[DEMANDS]
 farm 2 daily ;cattle
[EMITTERS]
 green 0.1
[LEAKAGE]
 lane 1 0.1
[STATUS]
 big 0.9
[CONTROLS]
 LINK big CLOSED AT CLOCKTIME 6:30 PM
[RULES]
RULE day
IF SYSTEM CLOCKTIME >= 8 AM
AND PUMP big STATUS IS OPEN
THEN PIPE spur STATUS IS OPEN
ELSE PIPE spur STATUS IS CLOSED
PRIORITY 2
[ENERGY]
 Pump big Price 0.2
[QUALITY]
 well 1
[SOURCES]
 well CONCEN 1 daily
[MIXING]
 hill 2COMP 0.5
[REACTIONS]
 Bulk lane -0.5
[REPORT]
 Nodes farm green
[OPTIONS]
 Quality Trace well
 Demand Multiplier 1.1
[TAGS]
 NODE farm rural
[LABELS]
 1 1 "the old farm" farm
[COORDINATES]
 farm 1 2
[END]""",
)
PIECES = re.split(r"(\s+)", EVERY_SECTION)
ODD = [
    *("", "\n", "\r", ";", '"', '""', '"a b"', "[", "]", "*", ":", "\xa0", "\0", "\x1a", "\ufeff"),
    *("0", "-1", "1e99", "nan", "1:2:3:4", "é" * 31, "x" * 300, "1 " * 600, " " * 1100, "\ud800"),
    *("GPV", "CV", "POWER", "DISABLED", "\n;encoding: cp932\n"),
    *(f"\n[{section}]\n" for section in SECTIONS),
]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(range(len(PIECES))),
        st.sampled_from([0, 1, 1, 2, 4, 9]),
        st.sampled_from(ODD) | st.sampled_from(PIECES) | st.text(max_size=3),
    ),
    min_size=1,
    max_size=3,
)


def mutated(edits):
    pieces = list(PIECES)
    for place, count, new in edits:
        pieces[place : place + count] = [new]
    return "".join(pieces)


def assert_read_or_explained(text):
    try:
        network = Network(text, "a.inp")
    except InputError as error:
        message = str(error)
    else:
        assert Network(network.text).text == network.text
        assert network.coordinates.shape == (len(network.node_ids), 2)
        return
    assert re.match(r"a\.inp(, line \d+: |: (holds no|no tanks|not enough))", message)
    assert len(message.encode()) < 3000


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("mutated") / "a.inp"


def test_the_file_that_is_mutated_is_sound():
    assert Network(EVERY_SECTION).text == EVERY_SECTION


@settings(max_examples=400)
@given(EDITS)
def test_a_mutated_text_is_read_or_the_line_at_fault_is_named(edits):
    assert_read_or_explained(mutated(edits))


@settings(max_examples=100)
@given(st.sampled_from(["utf-8", "utf-16", "utf-16-be"]), st.integers(0, 1500), st.binary())
def test_damaged_bytes_give_a_network_or_our_error(path, encoding, place, junk):
    data = EVERY_SECTION.encode(encoding)
    path.write_bytes(data[:place] + junk + data[place + len(junk) // 2 :])
    with contextlib.suppress(InputError):
        assert Network.read(path).link_ids


WORDS = st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), max_size=20)


@settings(max_examples=100)
@given(
    st.lists(WORDS, max_size=5),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_unicode_comes_back_as_it_was_written(lines, encoding, newline):
    lines = EVERY_SECTION.split("\n")[:12] + lines
    text, _ = decode_text(newline.join(lines).encode(encoding), "a.txt")
    assert re.split("\r?\n", text) == lines


@settings(max_examples=100)
@given(st.lists(st.integers(0xA1, 0xFF) | st.integers(0x80, 0x9F), min_size=1, max_size=30))
def test_an_id_in_any_code_page_is_exported_byte_for_byte(path, codes):
    data = EVERY_SECTION.encode().replace(
        b"works", b"\xe9" + bytes(codes) + b"x" * (len(codes) < 30)
    )
    path.write_bytes(data)
    assert encode_inp(read_inp(path)).startswith(data)


@settings(max_examples=100)
@given(EDITS, st.sampled_from(["\n", "\r\n"]))
def test_the_editor_changes_nothing_unasked(edits, newline):
    text = re.sub('["\r]', "", mutated(edits)).replace("\n", newline)
    assert str(InpText(text)) == text
