from mcep_xl.cli.terminal import show_blocks
from mcep_xl.report.blocks import Table


def shown(capsys, rows, columns):
    header = ("Site", *(f"Column {n}" for n in range(columns)))
    body = tuple((f"Site {n}", *[1234567] * columns) for n in range(rows))
    show_blocks([Table("Figures", header, body)])
    return capsys.readouterr().out


def test_a_table_is_shown_with_whole_figures_or_left_on_the_sheet(capsys):
    assert shown(capsys, 2, 9).replace(",", "").count("1234567") == 18
    wide = shown(capsys, 2, 30)
    assert "31 columns do not fit" in wide and "123" not in wide.replace(",", "")


def test_a_long_table_is_cut_with_a_count(capsys):
    assert "450 more" in shown(capsys, 500, 3)
