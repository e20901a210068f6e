from flows.orchestration import server


def test_the_record_and_the_lock_of_a_killed_serve_are_deleted(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    server.own_folder().mkdir()
    for name in ("serve-1.json", "serve-1.lock"):
        (server.own_folder() / name).write_text("{}")
    assert server.now_serving() == []
    assert list(server.own_folder().iterdir()) == []
