"""Networks as people save them give the results of the clean file, or an error that helps."""

import locale
import os
import pickle
import re
import tempfile

import pytest
from network_files import epanet_22, in_units, opened_in
from pump_village import SOUND, VILLAGE

from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.problems import ContaminationResponse, PipeSizing, PumpScheduling

# The options come first, where a byte-order mark would hide them from EPANET.
CLEAN = "[OPTIONS]\n Units  LPS\n" + VILLAGE.replace("[OPTIONS]\n Units  LPS\n", "")
NAMES = ("green", "lane", "big")
DAILY = re.findall(r" daily  (.*)", VILLAGE)[-2:]


def plans(path, node="green", pipe="lane", pump="big"):
    """A plan of each kind, whose export has to name the node, the pipe or the pump."""
    network = Network.read(path)
    pumps = PumpScheduling(network, pumps=[pump], tariff=[0.1, 0.2])
    sizing = PipeSizing(network, [[125, 1], [300, 2]], pipes=[pipe], objectives=["cost"])
    response = ContaminationResponse(
        network,
        duration="3:00",
        departure="0:20",
        depot=node,
        hydrants=[node],
        closures=[pipe, pump],
        scenarios=[{"node": node, "start": "0:00", "duration": "0:50", "mass_rate": 9000}],
    )
    return [
        pumps.decode(pumps.encode([SOUND["big"]])),
        sizing.decode([0]),
        response.decode(response.fastest()),
    ]


def save(folder, text, encoding="utf-8"):
    path = folder / "réseau d'été.inp"
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def before_end(lines):
    return CLEAN.replace("[END]", f"{lines}\n[END]")


def renamed(*names):
    text = CLEAN
    for old, new in zip(NAMES, names, strict=True):
        text = re.sub(rf"\b{old}\b", f'"{new}"' if " " in new else new, text)
    return text


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """Each plan's objectives, and the heads that EPANET finds in its export."""
    folder = tmp_path_factory.mktemp("clean")
    results = []
    for plan in plans(save(folder, CLEAN)):
        plan.write_inp(folder / "plan.inp")
        results.append((plan.objectives, list(opened_in(None, folder / "plan.inp").values())))
    assert results[2][0]["volume"] > 0
    return results


def check(path, clean, names=NAMES, exported_in="utf-8", wntr_reads=True):
    import wntr

    export = path.with_name("plan.inp")
    for plan, (objectives, heads) in zip(plans(path, *names), clean, strict=True):
        assert plan.objectives == pytest.approx(objectives, rel=1e-9)
        plan.write_inp(export)
        for epanet in (None, epanet_22()):
            seen = opened_in(epanet, export)
            assert names[0].encode(exported_in) in seen
            assert list(seen.values()) == pytest.approx(heads, abs=0.01)
        if wntr_reads:
            assert names[0] in wntr.network.WaterNetworkModel(str(export)).node_name_list
        assert names[1] in Network.read(export).link_ids


def mixed_line_ends(text):
    ends = ["\n", "\r\n", "\r", "\r\r\n"]
    return "".join(line + ends[k % 4] for k, line in enumerate(text.split("\n")))


FORMS = {
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16 and Ctrl-Z": CLEAN.replace("\n", "\r\n").encode("utf-16") + b"\x1a",
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page in a comment": CLEAN.replace("itself", "lui-même").encode("cp1252"),
    "control characters": CLEAN.replace("Two wells", "\x1b[1mTwo").replace("itself", "it\0"),
    "mixed line ends": mixed_line_ends(CLEAN),
    "lower case, indented": re.sub(r"\[(\w+)\]", lambda m: f"\t [ {m[1].lower()}];note", CLEAN),
    "tabs, no end, padding": CLEAN.replace(" ", "\t").replace("[END]\n", "\x1a\r\n\0\0\0"),
    "only non-breaking spaces": CLEAN.replace(" ", "\xa0"),
    "pasted from a page": re.sub(" +", "\xa0", CLEAN.replace("00  ", "00\t")).replace(
        "[", "\u200b["
    ),
    "needless quotes": re.sub(r"\b(daily|large|green)\b", r'"\1"', CLEAN),
    "long lines": CLEAN.replace("itself", "is 1 of 2 " * 300)
    .replace("Two wells", "Two wells " * 200)
    .replace("lane ", "lane" + " " * 1500)
    .replace(f"{DAILY[0]}\n daily  {DAILY[1]}", " ".join(DAILY * 20)),
    "other tools": "Exported on Monday\n"
    + before_end(
        "[ZONES]\n north green 3\n[OPTIONS]\n Engine fast\n Demand Pattern 2\n Pattern\n"
        "[TIMES]\n Start_Date 1/2/2020\n[REPORT]\n Graphs Yes\n[TAGS]\n NODE gone old\n"
        "[COORDINATES]\n green 1,5 2,5"
    ),
    "saved by EPANET 2.3": before_end(
        "[LEAKAGE]\n;;Pipe Area\n[OPTIONS]\n BACKFLOW ALLOWED YES\n PRESSURE METERS\n"
        "[CONTROLS]\n LINK main CLOSED IF NODE farm ABOVE 1 DISABLED\n[RULES]\nRULE 1\n"
        "IF SYSTEM TIME > 0\nTHEN PIPE feed STATUS IS CLOSED\nDISABLED"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_results_and_exports_that_open(form, clean, tmp_path):
    check(save(tmp_path, FORMS[form]), clean)


LONG = ("é" * 31, "è" * 31, "à" * 31)


@pytest.mark.parametrize(
    ("names", "saved_in", "exported_in"),
    [
        (("pré", "allée", "泵"), "utf-8-sig", "utf-8"),
        (("pré", "allée", "泵"), "utf-16", "utf-8"),
        (("pré", "allée", "n°1"), "cp1252", "cp1252"),
        (LONG, "cp1252", "cp1252"),
        (LONG, "utf-16", "cp1252"),
        (("le\xa0pré", "la\xa0rue", '12"'), "cp1252", "cp1252"),
        (("the village green", "a long and winding lane", "no 1"), "utf-8", "utf-8"),
    ],
)
def test_exports_keep_the_ids(names, saved_in, exported_in, clean, tmp_path):
    wntr_reads = exported_in == "utf-8" and " " not in names[0]  # its own limits
    check(save(tmp_path, renamed(*names), saved_in), clean, names, exported_in, wntr_reads)


def test_a_stray_letter_does_not_spoil_utf_8(tmp_path):
    data = renamed("pré", "allée", "big").encode().replace("pré".encode(), b"pr\xe9", 1)
    network = Network.read(save(tmp_path, data))
    assert {"pré", "allée"} <= {*network.node_ids, *network.link_ids}


def test_a_guessed_code_page_is_reported_and_can_be_named(clean, tmp_path, caplog):
    names = ("луг", "улица", "насос")
    network = pickle.loads(pickle.dumps(Network.read(save(tmp_path, renamed(*names), "cp1251"))))
    assert "read as cp1252. If 'ëóã' looks wrong" in caplog.text
    problem = PumpScheduling(network)
    problem.decode(problem.xl).write_inp(tmp_path / "plan.inp")
    assert "луг".encode("cp1251") in opened_in(None, tmp_path / "plan.inp")
    caplog.clear()
    declared = "; Encoding: windows-1251\n" + renamed(*names)
    check(save(tmp_path, declared, "cp1251"), clean, names, "cp1251", wntr_reads=False)
    check(save(tmp_path, declared, "utf-8"), clean, names)  # the comment is then out of date
    assert not caplog.text


@pytest.mark.parametrize(("flow", "pressure"), [("GPM", "PSI"), ("CMH", "KPA"), ("MGD", "BAR")])
def test_units_change_no_objective(flow, pressure, tmp_path):
    si, other = (plans(save(tmp_path, in_units(*u))) for u in (("LPS", "METERS"), (flow, pressure)))
    for one, another in zip(si, other, strict=True):
        assert another.objectives == pytest.approx(one.objectives, rel=2e-3)


def test_a_clean_file_is_kept_as_it_is(tmp_path, caplog):
    text = CLEAN.replace("\n", "\r\n")
    assert Network.read(save(tmp_path, text)).text == text
    assert not caplog.text


def test_what_is_ignored_or_assumed_is_reported(tmp_path, caplog):
    text = before_end("[ZONES]\n north 3").replace(" Units  LPS", " Engine fast") + "[DEMANDS]\n"
    Network.read(save(tmp_path, text))
    assert 'line 44 ("[ZONES]"): ignored as EPANET has no such section' in caplog.text
    assert 'line 2 ("Engine fast"): ignored as EPANET has no such setting' in caplog.text
    assert 'line 47 ("[DEMANDS]"): ignored as it follows [END]' in caplog.text
    assert "gives no Units, so it is read in GPM" in caplog.text


@pytest.mark.parametrize("mode", ["Use", "Save"])
def test_files_that_a_network_names_are_left_alone(mode, clean, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.hyd").write_text("kept")
    lines = f"[OPTIONS]\n Hydraulics {mode} old.hyd\n Map a.map\n[REPORT]\n File a.txt\n"
    path = save(tmp_path, before_end(lines + "[BACKDROP]\n File a.bmp"))
    check(path, clean)
    assert {item.name for item in tmp_path.iterdir()} == {path.name, "old.hyd", "plan.inp"}
    assert (tmp_path / "old.hyd").read_text() == "kept"


def test_the_temporary_folder_may_have_any_name(tmp_path, monkeypatch):
    folder = tmp_path / ("José 水 " * 20) / ("é" * 60)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with pytest.raises(InputError, match="set TMPDIR"):
        Network(CLEAN)
    folder.mkdir(parents=True)
    assert Simulator(Network(CLEAN)).run().finished
    with pytest.raises(InputError, match="line 19: undefined node form"):
        Network(CLEAN.replace("farm   400", "form   400"))
    assert not list(folder.iterdir())


def test_the_callers_locale_does_not_change_numbers():
    usual = locale.setlocale(locale.LC_NUMERIC)
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("no German locale is installed")
    try:
        assert Network(CLEAN.replace("works  5 ", "works  5.5 ")).elevations[0] == pytest.approx(
            5.5
        )
        assert locale.localeconv()["decimal_point"] == ","
    finally:
        locale.setlocale(locale.LC_NUMERIC, usual)


RULE = "[RULES]\nRULE 1\nIF TANK hill LEVEL > 1\nTHEN PIPE spur STATUS IS OPEN\n"
# An edit of the clean file, with a * on the line at fault, and the cause.
FAULTS = [
    ("farm   400", "*form   400", "undefined node form .* did you mean 'farm'"),
    ("700  200", "*7oo  200", "the length '7oo' is not a number"),
    ("hill  50  2.5", "*hill  50  2,5", "initial level '2,5' .* write a decimal point"),
    ("700  200", "*1\xa0700  200", "one number, or two"),
    ("works  5 ", "*works  \u22125 ", r"U\+2212"),
    ("700  200", "*700  nan", "the diameter 'nan' is not a number"),
    ("700  200", "*700  1e999", "not a number"),
    ("700  200", "*700  0", "illegal numeric value 0"),
    ("700  200", "*700  2\x0700", r"control character U\+0007"),
    ("700  200", "*700  " + "x" * 400, "too long"),
    ("400  150  120", "*400", "the diameter is missing"),
    ("farm   400  150  120", "*", "the end node is missing"),
    ("HEAD large", "*HEAD large SPEED", "the speed is missing"),
    ("HEAD large", "*HEAD larg", "undefined curve larg .* did you mean 'large'"),
    (" big    well1  works  HEAD large", "*big well1 works HEAD large 2", "no value follows '2'"),
    (" big    well1  works  HEAD large", "*big well1 works SPEED 1", "no head curve or power"),
    ("hill  50  2.5", "*hill  50  7", "lower/upper levels for tank .* the initial level must"),
    (" large   30  55", " large 30 55\n*large 20 60", "nonincreasing x-values"),
    ("[RESERVOIRS]", "*alone 1 1\n[RESERVOIRS]", "unconnected node with ID: alone"),
    ("[RESERVOIRS]", "*ridge 1 1\n[RESERVOIRS]", "node 'ridge' is already on line 7"),
    ("[RESERVOIRS]", "*" + "x" * 32 + " 1\n[RESERVOIRS]", "32 characters, and EPANET takes 31"),
    ("[RESERVOIRS]", "*" + "水" * 16 + " 1\n[RESERVOIRS]", "48 bytes, and EPANET takes 31"),
    ("[RESERVOIRS]", '*"the end 1\n[RESERVOIRS]', "quotation mark is not closed"),
    ("[PUMPS]", "*[PUMP]", r"did you mean \[PUMPS\]"),
    ("[OPTIONS]\n", "*[OPTIONS]", "the line to itself"),
    ("Units  LPS", "*Untis  LPS", "did you mean 'Units'"),
    ("Units  LPS", "*Units=LPS", "did you mean 'Units', then a space"),
    ("Units  LPS", "*Units", "the value is missing"),
    ("Units  LPS", "*Units  L/s", "invalid option value L/s"),
    ("24:00", "*1:00:00:00", "is not a time"),
    ("24:00", "*-24", "is not a time"),
    ("24:00", "*1e30", "over 50 years"),
    ("[TITLE]", "[STATUS]\n*spur Open\n[TITLE]", r"on line 22, and \[PIPES\] must come first"),
    ("[END]", '[PATTERNS]\n*"a day" 1', "a pattern's ID that has spaces"),
    ("[END]", "[SOURCES]\n*green MASS", "the strength is missing"),
    ("[END]", "[VALVES]\n*v green farm 100", "the type is missing"),
    ("[END]", "[VALVES]\n*v green farm 100 GPV large", "two or more points"),
    ("12  0\n", "*12  0  large\n", "two or more points"),
    ("[END]", RULE + "*PRIORITY", "the priority is missing"),
    ("[END]", "[RULES]\n*IF TANK hill LEVEL > 1", "a rule starts with RULE"),
    ("[END]", RULE.replace("hill", "*hil"), "undefined node in Rule 1 .* did you mean 'hill'"),
    ("[END]", RULE + "RULE 2\n*THEN PIPE spur STATUS IS OPEN", "mis-placed clause in Rule 2"),
    ("[END]", "[REPORT]\nPage 1\n;" + "long " * 500 + "\n[DEMANDS]\n*fram 1", "undefined node"),
]


@pytest.mark.parametrize(("old", "new", "cause"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_an_error_names_the_line_quotes_it_and_gives_the_cause(old, new, cause, tmp_path):
    marked = CLEAN.replace(old, new)
    number = marked[: marked.index("*")].count("\n") + 1
    text = marked.replace("*", "")
    path = save(tmp_path, text.replace("\n", "\r"), "utf-16")
    with pytest.raises(InputError) as caught:
        Network.read(path)
    messages = str(caught.value).split("\n")
    (message,) = (m for m in messages if m.startswith(f"{path.name}, line {number}: "))
    assert re.search(cause, message)
    assert ': "' + " ".join(text.split("\n")[number - 1].split())[:15] in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no pipes or pumps; is it an EPANET .inp file"),
        (b"name,value\n1,2\n", "holds no pipes or pumps; is it an EPANET .inp file"),
        (CLEAN[: CLEAN.index("[PIPES]")], "holds no pipes or pumps; is it a whole"),
        (b"PK\x03\x04\x14\0\0\0" + bytes(range(256)), "is not a text file"),
        (b"\x06\x09<EPANET2>\x03\x25\x4e\0\0", "is an EPANET project.*Export"),
        (b"[JUNCTIONS]\nJ1 1\n[CONDUITS]\nC1 J1 J2\n", "SWMM"),
        (b"[JUNCTIONS]\nA\nB\n[PIPES]\nP A B 1 1 1", "no tanks or reservoirs"),
    ],
    ids=["empty", "table", "cut short", "binary", "project", "SWMM", "no source"],
)
def test_what_is_no_network_is_told_apart(content, cause, tmp_path):
    with pytest.raises(InputError, match=f"réseau d'été.inp: .*{cause}"):
        Network.read(save(tmp_path, content))


def test_folders_and_huge_files_are_refused_unread(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        Network.read(tmp_path)
    os.truncate(path := save(tmp_path, CLEAN), 100_000_001)
    with pytest.raises(InputError, match="is 101 MB, and the limit is 100 MB"):
        Network.read(path)


def test_a_path_is_not_taken_for_a_text(tmp_path):
    for path in (tmp_path / "a.inp", "a.inp"):
        with pytest.raises(InputError, match=r"use Network\.read"):
            Network(path)


def test_only_the_first_faults_are_listed():
    with pytest.raises(InputError) as caught:
        Network(before_end("[DEMANDS]" + "\n nobody 1" * 5))
    *listed, rest = str(caught.value).split("\n")
    assert [line.split(":")[0] for line in listed] == [f"network, line {k}" for k in (45, 46, 47)]
    assert rest == "and 2 more errors"
