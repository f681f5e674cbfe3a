"""No command loses a file: not the user's own, not an input, and not another of its outputs."""

from pathlib import Path

import pytest

import hqp_verify as hqp
from hqp_verify.reporting import tables
from hqp_verify.runtime.storage import guarding_inputs, note_input, reserve_output, write_text

SIMULATE = "simulate --n 20 --pi 1,1 --kappa 0.5 --save ."
OWN = "pool,positives\nA,3\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (SIMULATE, "counts.csv"),
        (SIMULATE, "pools.csv"),
        (SIMULATE, "truth.csv"),
        (SIMULATE, "instance.json"),
        ("phase-diagram --out .", "phase-diagram.csv"),
        ("phase-diagram --out .", "phase-diagram.png"),
        ("tables --out .", "kappa_sym.csv"),
        ("tables --out .", "kappa_noisy.tex"),
        ("tables --out .", "thresholds.png"),
    ],
)
def test_a_name_that_we_chose_replaces_no_file_of_the_users(cli, tmp_path, command, name):
    (tmp_path / name).write_text(OWN)
    run = cli(command)
    assert run.status == 2 and f"{name} already exists" in run.err
    assert contents(tmp_path) == {name: OWN.encode()}


def test_our_own_tables_may_be_written_again():
    tables.check_folder(Path(__file__).parents[2] / "tables")


def test_certificates_replace_only_certificates(cli, tmp_path):
    (tmp_path / "t.csv").write_text("p,kappa_binary\n0.5,0.4795\n0.1,0.2385\n")
    command, folder = "validate t.csv --certificates proofs", tmp_path / "proofs"
    assert cli(command).status == 0 and cli(command).status == 0
    (folder / "1-binary.json").unlink()
    (folder / "2-binary.json").write_text(OWN)
    assert "2-binary.json already exists" in cli(command).err
    assert contents(folder) == {"2-binary.json": OWN.encode()}


def test_a_saved_instance_is_replaced_only_while_it_is_intact(cli, tmp_path):
    assert cli(SIMULATE).status == cli(SIMULATE, "--seed 1").status == 0
    assert hqp.load_instance(tmp_path).seed == 1
    (tmp_path / "counts.csv").write_text(OWN)
    before = contents(tmp_path)
    with pytest.raises(hqp.InputError, match="already exists"):
        hqp.save_instance(hqp.random_instance(20, "1,1", 0.5), tmp_path)
    assert contents(tmp_path) == before


def test_a_packed_instance_leaves_no_stale_design(tmp_path, monkeypatch):
    instance = hqp.random_instance(20, "1,1", 0.5)
    hqp.save_instance(instance, tmp_path)
    monkeypatch.setattr("hqp_verify.files.designs.LARGEST_TEXT_DESIGN", 0)
    for _ in range(2):
        hqp.save_instance(instance, tmp_path)
    assert [path.name for path in tmp_path.glob("pools.*")] == ["pools.npz"]


@pytest.mark.parametrize("second", ["a.v", "./a.v", "b/../a.v", "link.v", "a.v/inside.json"])
def test_two_outputs_cannot_reserve_one_place(tmp_path, second):
    (tmp_path / "link.v").symlink_to("a.v")
    with guarding_inputs():
        reserve_output("a.v")
        reserve_output("b.v")
        with pytest.raises(hqp.InputError, match="two outputs"):
            reserve_output(second)


@pytest.mark.parametrize(
    "command",
    [
        "threshold binary 1/2 --coq a.v --certificate ./a.v",
        "prove p<2 --for p=0:1 --certificate a.png --plot a.png",
        "se --pi 1,1 --kappa 0.3 --certificate a.png --plot a.png",
        "simulate --n 20 --pi 1,1 --kappa 0.5 --save a.png --plot a.png",
    ],
)
def test_two_outputs_on_one_path_are_refused_before_either_is_written(cli, tmp_path, command):
    run = cli(command)
    assert run.status == 2 and "two outputs" in run.err and not contents(tmp_path)


def test_an_output_cannot_take_the_folder_of_an_earlier_one():
    with guarding_inputs():
        reserve_output("run/picture.png")
        with pytest.raises(hqp.InputError, match="two outputs"):
            reserve_output("run")


def test_a_command_never_writes_over_what_it_wrote(tmp_path):
    with guarding_inputs():
        write_text("a", "first")
        with pytest.raises(hqp.InputError, match="two outputs"):
            write_text("a", "second")
    assert (tmp_path / "a").read_text() == "first"
    write_text("a", "of a later command")


def test_an_input_that_is_also_an_output_is_refused_as_it_is_read(tmp_path):
    (tmp_path / "pi.csv").write_text(OWN)
    with guarding_inputs():
        reserve_output("pi.csv")
        with pytest.raises(hqp.InputError, match="an input file"):
            note_input("pi.csv")
