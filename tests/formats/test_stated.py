import pytest

from measurements.errors import FileError
from measurements.formats.definitions import read_definition, split_stated, write_stated
from measurements.formats.text import Upload


def read(text, encoding="utf-8"):
    return read_definition(Upload("source.txt", text.encode(encoding)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_stated_values_as_people_type_them(encoding):
    stated = read(
        "# Reference\r\nKind: Values\r\nPower_W = 1,5 mW\r\nu_power_w=4 µW\r\nlevel_dbm = -10 dBm\r\n",
        encoding,
    )
    assert stated.values == {"power_w": pytest.approx((1.5e-3, 4e-6)), "level_dbm": (-10, 0)}
    assert read(write_stated(stated, ["a\nb = 1"])) == stated


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("", "states no value"),
        ("power_w = 1\npower_w = 2", "line 3: give each value once"),
        ("power_w = 1 GHz", "line 2"),
        ("u_power_w = 1", "not given"),
        ("power_w = 1\nu_power_w = -1", "cannot be negative"),
    ],
)
def test_bad_stated_values(lines, cause):
    with pytest.raises(FileError, match=cause):
        read(f"kind = values\n{lines}\n")


@pytest.mark.parametrize(
    ("name", "typed", "shown"),
    [
        ("harmonic_2_dbc", "dBc", ("harmonic_2", "dBc")),
        ("harmonic_2_dbc", "dB", ("harmonic_2", "dBc")),
        ("phase_noise_100khz_dbc_hz", "dBc/Hz", ("phase_noise_100khz", "dBc/Hz")),
        ("density_dbm_hz", "dBm/Hz", ("density", "dBm/Hz")),
    ],
)
def test_levels_keep_their_unit(name, typed, shown):
    assert read(f"kind = values\n{name} = -90 {typed}\nu_{name} = 0.2 dB\n").values == {name: (-90, 0.2)}
    assert split_stated(name) == shown
