import pytest

from quayplan import InputError, read_instance
from quayplan.testing import cross_check

# Both want all three cranes from step 0, and vessel 2 a position at which it does not fit.
FILE = """\
10 12 3 2
5 0 1 2 10 30 1 2 3 3 2
5 0 2 1 10 20 9 1 3 6 3 2
"""


def test_the_optimum_follows_the_published_cost(tmp_path):
    (path := tmp_path / "two.dat").write_text(FILE)
    instance = read_instance(path)
    assert [vessel.id for vessel in instance.vessels] == ["1", "2"]
    # Vessel 1 takes steps 0-1. Vessel 2 lies three off, waits two, and works step 3, one past due.
    assert cross_check(instance) == 3 * 1 + 2 * 10 + 1 * 20


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "line 1: must hold four numbers"),
        (FILE.replace("3 2\n", "3 3\n", 1), "line 1: promises 3 vessels, but 2 follow"),
        (FILE.replace(" 6 3 2", " 6 3"), "line 3: vessel 2 must hold length"),
        (FILE.replace("30", "3.5"), "line 2: '3.5' must be a whole number"),
        (FILE.replace("5 0 1", "0 0 1"), "line 2: length must be at least 1"),
        (FILE.replace(" 6 3 2", " 6 3 0"), "vessel 2: handling_steps must be at least 1"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, fault):
    (path := tmp_path / "two.dat").write_text(text)
    with pytest.raises(InputError, match=f"two.dat: {fault}"):
        read_instance(path)


def test_the_variant_with_crane_setups_is_told_what_it_is(cli, tmp_path):
    (path := tmp_path / "a.dat").write_text("50 300 10 1\nC 160 0.2\n20 4 9.5 2 9 9 29 1 1 8.5\n")
    assert "variant with crane setup" in cli("convert", path).err
