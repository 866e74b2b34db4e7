# SPDX-License-Identifier: MIT
"""Tables as people have them."""
import csv
from pathlib import Path

import numpy as np
import pytest

from layouts import LAYOUTS, RATE, ROWS, SIGNAL, Layout
from support import LAM, assert_close, fold, recover, refusal, run, save, tones

TIMED = Layout("Time (ms),CH1 (mV),CH2 (V)\n", "{ms:.2f},{a_mv:.1f},{b}")


def write(text, name="in.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def edited(layout, index, row):
    rows = list(layout.rows())
    rows[index] = row
    return write(layout.text(rows))


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_needs_no_option(name):
    layout = LAYOUTS[name]
    samples, report, messages = recover(write(layout.text()), "--method", "unwrap")
    assert samples.shape == layout.expected.shape
    assert_close(samples, layout.expected)
    assert report["rate"] == layout.rate
    assert report["gaps"] == []
    assert ("warning" in messages) == bool(layout.footer.strip(";,\n"))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be",
                                      "utf-32", "cp1252", "cp437", "mac-roman", "shift-jis"])
def test_encodings_and_line_ends(encoding, line_end):
    micro = "μ" if encoding == "shift-jis" else "µ"
    layout = Layout(f"Zeit;Kanal A\n({micro}s);(mV)\n", "{us:.0f};{a_mv:.1f}", comma=True)
    text = layout.text().replace("\n", line_end)
    samples, report, _ = recover(write(text, "IN.CSV", encoding))
    assert_close(samples, layout.expected)
    assert report["rate"] == RATE


@pytest.mark.parametrize("change", [
    lambda text: text.rstrip("\n"),
    lambda text: text + "\x1a",
    lambda text: text + "\0" * 300,
    lambda text: text.replace("\n", "\n\n"),
    lambda text: text.replace("\n1.00,", "\n,,\n# a remark\n   \n1.00,"),
    lambda text: text.replace("-", "−").replace(",", ",\u00a0"),
    lambda text: text.replace("(", "（").replace(")", "）").replace("0", "０"),
])
def test_blemishes_change_nothing(change):
    samples, report, messages = recover(write(change(TIMED.text())))
    assert_close(samples, SIGNAL)
    assert report["rate"] == RATE and "warning" not in messages


@pytest.mark.parametrize("name", ["in.txt", "in.TSV", "in.lvm", "in.dat", "in"])
def test_text_is_known_under_any_name(name):
    assert_close(recover(write(TIMED.text(), name))[0], SIGNAL)


def test_samples_written_across():
    row = ",".join(f"{value:.4f}" for value in fold(SIGNAL[:, 0]))
    samples = recover(write(row))[0]
    assert samples.shape == (ROWS, 1)
    assert_close(samples, SIGNAL[:, 0])


@pytest.mark.parametrize("rows", [1, 2, 3, 5, 12])
def test_short_tables(rows):
    samples = recover(write(TIMED.text(list(TIMED.rows())[:rows])), "--offset", "first-sample",
                      "--method", "unwrap")[0]
    assert_close(samples, SIGNAL[:rows])


def test_long_preamble_of_numeric_settings():
    header = "".join(f"Setting {i},{i}.5\n" for i in range(5000)) + "Time,CH1\n"
    layout = Layout(header, "{t:g},{a}")
    assert_close(recover(write(layout.text()))[0], layout.expected)


def test_numbers_are_read_exactly():
    values = np.random.default_rng(1).uniform(-0.2, 0.2, 3000) * np.logspace(-40, 0, 3000)
    for form in ("{!r}", "{:.4e}", "{:.15g}", "{:.25f}"):
        cells = [form.format(float(value)) for value in values]
        samples = recover(write("\n".join(cells)), "--method", "unwrap")[0]
        assert samples.ravel().tolist() == [float(cell) for cell in cells]


def test_says_what_it_took():
    _, report, messages = recover(write(TIMED.text()))
    assert "column 2 'CH1' in mV, converted to V, column 3 'CH2' in V" in messages
    assert "100000 Hz from the time in column 1 'Time' (ms)" in messages
    assert [(c["name"], c["unit"]) for c in report["channels"]] == [("CH1", "V"), ("CH2", "V")]
    assert recover("in.csv", "--quiet")[2] == ""


@pytest.mark.parametrize("columns, taken, rate", [
    ("3", [1], RATE), ("ch2,CH1 (mV)", [1, 0], RATE), ("2-3", [0, 1], RATE),
    ("time=none", [0, 1], None), ("time=1,2", [0], RATE),
])
def test_columns_override(columns, taken, rate):
    samples, report, _ = recover(write(TIMED.text()), "--columns", columns)
    assert_close(samples, SIGNAL[:, taken])
    assert report["rate"] == rate


def test_unknown_column_lists_the_real_ones():
    assert "column 2 'CH1', column 3 'CH2'" in refusal(write(TIMED.text()), "--columns", "CH7")
    assert "does not rise" in refusal("in.csv", "--columns", "time=2")


@pytest.mark.parametrize("name", ["bare time and value", "bare index and value", "hash comments",
                                  "values under their keys", "dates and clocks", "epoch seconds",
                                  "unit row and a gap", "settings beside the rows"])
def test_a_jump_is_a_gap(name):
    layout = LAYOUTS[name]
    rows = list(layout.rows())
    path = write(layout.text(rows[:150] + rows[151:300] + rows[320:]))
    samples, report, messages = recover(path)
    assert report["gaps"] == [{"at": 150, "lost": 1}, {"at": 299, "lost": 20}]
    assert (report["lost"], len(samples), report["rate"]) == (21, ROWS - 21, layout.rate)
    assert any(start <= 150 < end for start, end in report["channels"][0]["doubtful"])
    assert "21 samples lost in 2 gaps" in messages
    run("recover", path, "-o", "out.f32", "--lambda", LAM, "--strict", status=3)


@pytest.mark.parametrize("form, rate, rows", [
    ("{:.6f}", 44100, 5000), ("{:.5f}", 48000, 5000), ("{:.3f}", 4000, 5000),
    ("{:.3e}", 100000, 30000), ("{:g}", 360, 30000), ("{:.7e}", 3e8 / 7, 3000),
])
def test_rounded_times_are_no_gaps(form, rate, rows):
    lines = [f"{form.format(n / rate)},{y:.4f}" for n, y in enumerate(fold(tones(rows)))]
    _, report, messages = recover(write("Time,CH1\n" + "\n".join(lines)), "--method", "unwrap")
    assert report["gaps"] == [] and "warning" not in messages
    assert report["rate"] == pytest.approx(rate, rel=5e-3)


def test_uneven_times_are_warned_of():
    times = np.cumsum(np.random.default_rng(1).uniform(0.1, 1.9, ROWS))
    lines = [f"{t:.6f}\t{y:.4f}" for t, y in zip(times, fold(SIGNAL[:, 0]))]
    samples, report, messages = recover(write("time\tV(out)\n" + "\n".join(lines)))
    assert "does not rise evenly" in messages and report["gaps"] == []
    assert_close(samples, SIGNAL[:, 0])


def test_midnight_is_no_gap():
    seconds = (86300 + np.arange(ROWS)) % 86400
    lines = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02};{y:.4f}"
             for s, y in zip(seconds, fold(SIGNAL[:, 0]))]
    report = recover(write("\n".join(lines)))[1]
    assert (report["rate"], report["gaps"]) == (1, [])


def test_a_repeated_header_starts_a_segment():
    report = recover(write(TIMED.text() * 2))[1]
    assert report["samples"] == 2 * ROWS
    assert report["gaps"] == [{"at": ROWS, "lost": None}]


def test_empty_cells_at_the_ends_are_left_out_with_a_warning():
    text = TIMED.text(["-0.02,,", "-0.01,,", *TIMED.rows(), "4.00,,"])
    samples, _, messages = recover(write(text))
    assert_close(samples, SIGNAL)
    assert "2 lines from line 2" in messages and f"1 line from line {ROWS + 4}" in messages


@pytest.mark.parametrize("index", [0, 3, 200, ROWS - 1])
@pytest.mark.parametrize("cell, cause", [
    ("NaN", "not a finite number"), ("-inf", "not a finite number"), ("1e999", "not a finite"),
    ("n/a", "not a number"), ("#DIV/0!", "not a number"), ("(0.2)", "not a number"),
])
def test_bad_cell_names_its_line(index, cell, cause):
    message = refusal(edited(TIMED, index, f"{index / 100},{cell},0.1"))
    assert f"line {index + 2}: '{cell}' in column 2 is {cause}" in message


@pytest.mark.parametrize("row, cause", [
    ("2.00,,0.1", "column 2 has no value; --missing keep"), ("2.00,5", "column 3 has no value"),
    ("overload", "'overload' is not a row"), ("2.00,100,5,0.1", "it has more numbers"),
])
def test_bad_row_names_its_line(row, cause):
    assert f"line 202: {cause}" in refusal(edited(TIMED, 200, row))


def test_one_column_keeps_one_decimal_mark():
    assert "line 201: '0.25'" in refusal(edited(LAYOUTS["bare column, decimal comma"], 200, "0.25"))


def test_truncated_files():
    assert "truncated" in refusal(write(TIMED.text() + "4.00,12"))
    layout = LAYOUTS["hash comments"]
    assert "may be truncated" in recover(write(layout.text(list(layout.rows())[:300])))[2]


def test_one_number_or_two():
    path = write("12,5\n11,7\n13,2\n12,9\n")
    assert "line 1: '12,5' may be one number or two" in refusal(path)
    options = "--offset", "first-sample"
    assert recover(path, "--decimal", "comma", *options, lam=50)[0].shape == (4, 1)
    assert recover(path, "--decimal", "point", *options, lam=50)[0][0].tolist() == [12, 5]
    assert recover(write("a,b\n12,5\n11,7\n"), *options, lam=50)[0].shape == (2, 2)
    assert recover(write("0,15\n1,17\n2,12\n3,19\n"), *options, lam=50)[0].shape == (4, 1)


@pytest.mark.parametrize("mark", ",.")
def test_grouped_thousands_are_not_taken_for_decimals(mark):
    codes = np.rint(fold(tones(ROWS)) * 4096).astype(int)
    text = "".join(f"{n};{code:,}\n" for n, code in enumerate(codes)).replace(",", mark)
    assert "grouped thousands" in refusal(write(text))


@pytest.mark.parametrize("text, cause", [
    ("", "is empty"), ("\n \n", "is empty"), ("Time,CH1\n", "no table of numbers"),
    ("Sample,Time (s)\n0,0\n1,0.1\n2,0.2\n3,0.3\n", "only times or sample numbers"),
    ("1\n2\0a\n3\n", "line 2: binary data"), ("PK\3\4 a workbook", "save it as CSV"),
    ("0.1\n" + "1" * 270000, "line 2: longer than the limit of 262144"),
    ((",".join(["0.1"] * 5000) + "\n") * 9, "5000 columns; the limit is 4160"),
    ("remark\n" * 200000 + "0.1\n" * 20, "the limit for a header"),
], ids=lambda value: value[:20].encode().hex())
def test_refusals(text, cause):
    assert cause in refusal(write(text))


@pytest.mark.parametrize("row", [",0.0,0.0", "#REF!,0.0,0.0", "--,--,--", "ovl,ovl,ovl",
                                 "\x7f?0,0.0,0.0"])
def test_a_damaged_first_row_does_not_hide_the_header(row):
    path = edited(TIMED, 0, row)
    if "REF" in row:
        assert "line 2: '#REF!'" in refusal(path)
        return
    samples, report, messages = recover(path)
    assert_close(samples, SIGNAL[1:])
    assert report["rate"] == RATE and ("leaving out" in messages or "from line 3" in messages)


def test_every_unused_column_is_mentioned():
    layout = Layout("Time,Clock,CH1 (V),CH1 max,Heat,Note,\n", "{t:g},{t:g},{a},1.5,21 °C,ok,")
    assert ("leaving out column 2 'Clock', column 4 'CH1 max', column 5 'Heat', column 6 'Note'\n"
            in recover(write(layout.text()))[2])


CODES = np.rint(tones(ROWS) * 3000).astype(int)
FOLDED_CODES = fold(CODES, 1500)


@pytest.mark.parametrize("name, radix, form, offset, said", [
    ("adc[11:0]", "SIGNED", "{}", 0, "no unit"),
    ("adc[11:0]", "HEX", "{:03x}", 0, "12-bit two's complement codes in base 16"),
    ("adc[11:0]", "HEX", "{:X}", 2048, "12-bit unsigned codes in base 16"),
    ("adc[11:0]", "BINARY", "{:012b}", 0, "base 2"), ("adc[11:0]", "OCTAL", "{:04o}", 0, "base 8"),
    ("adc[11..0]", None, "{:03X}", 0, "base 16"), ("adc[11..0]", None, "{:012b}", 0, "base 2"),
    ("adc[11:0]", None, "{:04}", 2048, "no unit"), ("adc", None, "0x{:03X}", 0, "base 16"),
])
def test_logic_analyser(name, radix, form, offset, said):
    codes = FOLDED_CODES if radix == "SIGNED" else (FOLDED_CODES + offset) % 4096
    rows = [f"{n},{n},{int(n == 9)},{form.format(code)},0" for n, code in enumerate(codes)]
    header = [f"Sample in Buffer,Sample in Window,TRIGGER,{name},idle"]
    header += [f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radix},HEX"] if radix else []
    samples, report, messages = recover(write("\n".join(header + rows)), "--offset",
                                        "first-sample", "--method", "unwrap", lam=1500)
    assert samples.shape == (ROWS, 1) and report["rate"] is None
    assert_close(samples - samples[0], CODES, 0)
    assert (samples[0] - offset) % 3000 == 0
    assert said in messages and "column 3 'TRIGGER', column 5 'idle'" in messages


def test_a_bus_beside_its_wires_with_unknown_samples():
    def row(n, code):
        return f"{10 * n}, {code:03X}, " + ", ".join(f"{code:012b}") + ", "

    wires = ", ".join(f"top:a|d[{i}]" for i in range(11, -1, -1))
    rows = [row(n + 1, code % 4096) for n, code in enumerate(FOLDED_CODES)]
    text = (f"Groups:\nd[11..0] =, {wires}\n\nData:\ntime unit: ns, d[11..0], {wires}, \n"
            + "\n".join(["0, XXX, " + "X, " * 12, *rows, "4010, XXX, " + "X, " * 12, ""]))
    samples, report, _ = recover(write(text), lam=1500)
    assert_close(samples, CODES, 0)
    assert report["rate"] == 1e8
    assert_close(recover("in.csv", "--columns", "d", lam=1500)[0], CODES, 0)


def test_a_new_window_of_a_logic_analyser_is_a_gap():
    layout = Layout("Sample in Buffer,Sample in Window,x\n", "")
    rows = [f"{n},{n % 200},{y}" for n, y in enumerate(fold(SIGNAL[:, 0]))]
    assert recover(write(layout.text(rows)))[1]["gaps"] == [{"at": 200, "lost": None}]


@pytest.mark.parametrize("name, row, missing", [
    ("units in capitals", "2,", [0]), ("bare channels", "n/a,NaN", [0, 1]),
    ("bare channels", ",", [0, 1]), ("bare column", '""', [0]), ("bare column", "", [0]),
    ("labels", "left:nan,right:-", [0, 1]),
])
def test_missing_cells_are_kept_on_request(name, row, missing):
    layout = LAYOUTS[name]
    samples = recover(edited(layout, 200, row), "--missing", "keep")[0]
    expected = layout.expected.copy()
    expected[200, missing] = np.nan
    assert_close(samples, expected)


def test_a_channel_that_ends_early():
    rows = [row if n < 300 else row.rsplit(",", 1)[0] + "," for n, row in enumerate(TIMED.rows())]
    assert "more numbers" in refusal(write(TIMED.text(rows)))
    samples = recover("in.csv", "--missing", "keep")[0]
    assert np.isnan(samples).sum(0).tolist() == [0, 100]


def test_a_stray_letter_makes_neither_amperes_nor_hexadecimal():
    cells = [str(code + 1500) for code in FOLDED_CODES]
    for cell, cause in ("12A", "amperes or hexadecimal"), ("12b", "'12b' is not"):
        assert cause in refusal(write("\n".join(cells[:-3] + [cell] + cells[-3:])))


@pytest.mark.parametrize("text, cause", [
    ("Model:X1\nRate:2.5e+08 Sa/s\nD0~D7  Status:0000 0000\nD8~D15 Status:0000 0000\n", "settings"),
    ("".join(f"{key}:{n}\n" for n, key in enumerate("abcdefghijklm")), "settings"),
    ("".join(f"{key}x,{n % 3}.5\n" for n, key in enumerate("abcdefghijklm")), "settings"),
    ("[CH1]\nDC\n[CH2]\noff\n[Logic]\n0 0\n", "settings"),
    ("A0: 0.1 V\nA1: 0.2 V\n" * 50, "several variables"),
    ("time,name,value\n" + "0,CH1,0.1\n0,CH2,0.2\n" * 50, "several variables"),
    (("A0: 0.1\n" * 20 + "A1: 0.2\n" * 20) * 2, "other labels"),
], ids=range(7))
def test_settings_and_mixed_variables_are_not_samples(text, cause):
    assert cause in refusal(write(text))


@pytest.mark.parametrize("between", ["", '""', "# name: y"])
def test_rows_are_not_joined_in_silence(between):
    message = recover(edited(LAYOUTS["bare column"], 200, between))[2]
    assert "joining the rows around line 201" in message


@pytest.mark.parametrize("start, rate", [(-0.025, 40000), (-0.1, 44100), (0, 12345)])
def test_rate_from_three_digits(start, rate):
    lines = [f"{start + n / rate:.2E},{y:.4f}" for n, y in enumerate(fold(tones(5000)))]
    _, report, messages = recover(write("second,Volt\n" + "\n".join(lines)), "--method", "unwrap")
    assert report["rate"] == pytest.approx(rate, rel=1e-3)
    assert report["gaps"] == [] and "warning" not in messages


def test_times_too_coarse_for_a_rate_are_warned_of():
    lines = [f"{n / 37:.0f},{y:.4f}" for n, y in enumerate(fold(tones(ROWS)))]
    assert "the rate may be" in recover(write("Time,CH1\n" + "\n".join(lines)))[2]


@pytest.mark.parametrize("first, short", [(0, 0.4), (100, 0.9), (7000, 0.6)])
def test_uneven_times_are_kept(first, short):
    steps = np.ones(10000)
    steps[first::20] = short
    times = np.round(np.r_[0, np.cumsum(steps)] / 100 - 3, 4)
    np.savetxt("in.csv", np.c_[times, fold(tones(len(times)))], "%.5f", ",", header="t (ms),U")
    done = run("recover", "in.csv", "-o", "out.csv", "--lambda", LAM)
    assert "does not rise evenly" in done.stderr and "lost" not in done.stderr
    assert_close(np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 0], times / 1000, 1e-14)


def test_wide_table():
    signal = np.round(np.column_stack([tones(40, n % 7) for n in range(4096)]), 3)
    np.savetxt("in.csv", np.c_[np.arange(40) / 8, fold(signal)], "%.3f", ",")
    samples, report, messages = recover("in.csv", "--method", "unwrap", "--offset", "first-sample")
    assert_close(samples, signal)
    assert report["rate"] == 8 and "and 4080 more; 8 Hz" in messages


def test_output_reads_back_with_its_names_times_and_gaps():
    rows = list(LAYOUTS["hash comments"].rows())
    write("Time (s),=cmd|x (V),\"a,b\" (V)\n".replace('"a,b" (V)', '"a,b (V)"')
          + "\n".join(rows[:100] + rows[105:]))
    run("recover", "in.csv", "-o", "out.csv", "--lambda", LAM, "--offset", "first-sample")
    header, *table = csv.reader(open("out.csv"))
    assert header == ["time (s)", "'=cmd|x (V)", "a,b (V)"]
    table = np.array(table, float)
    assert_close(table[:, 0], np.r_[0:100, 105:ROWS] / RATE - 0.002, 1e-15)
    assert_close(table[:100, 1:], SIGNAL[:100], 1e-12)
    assert recover("out.csv", lam=5)[1]["gaps"] == [{"at": 100, "lost": 5}]


def test_plain_input_gives_plain_output():
    run("recover", save("in.f64", fold(tones(300))), "-o", "out.csv", "--lambda", LAM)
    assert_close(np.loadtxt("out.csv"), tones(300), 1e-12)
    run("recover", "in.f64", "-o", "out.tsv", "--lambda", LAM, "--rate", 10)
    assert_close(np.loadtxt("out.tsv", delimiter="\t", skiprows=1)[:, 0], np.arange(300) / 10)
