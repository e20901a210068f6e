from flows.support.progress import track


def test_overlapping_activities_share_one_display(monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    with track("first"), track("second") as advance:
        advance(1, 2)
    shown = capsys.readouterr().err
    assert "first" in shown
    assert "second" in shown
    hide_cursor, show_cursor = "\x1b[?25l", "\x1b[?25h"
    assert shown.count(hide_cursor) == shown.count(show_cursor) == 1
