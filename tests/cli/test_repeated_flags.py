"""No value of a flag is dropped in silence."""

import pytest


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("threshold general --pi 1,1 --values 0,1 --levels 0 --levels 1", "--levels"),
        ("threshold binary 0.3 --noise 0.01 --noise=0.02", "--noise"),
        ("se --pi 1,1 --kappa 0.3 --kappa 0.5", "--kappa"),
        ("prove -p<2 --for p=0:1 --certificate a.json --certificate b.json", "--certificate"),
    ],
)
def test_a_flag_of_one_value_may_not_be_repeated(cli, command, flag):
    run = cli(command)
    assert run.status == 2 and f"{flag} is given more than once" in run.err


def test_other_flags_may_be(cli):
    assert cli("se --group 1:9,1 --group 1:1,1 --kappa 0.1 --json --json").status == 0
