from types import SimpleNamespace

from faultbed.support.job_log import JobLog


def test_a_progress_object_with_no_warn_is_told_each_warning_once_as_a_note():
    notes = []
    log = JobLog(SimpleNamespace(note=notes.append))
    log.warn("one", "two", "one")
    assert notes == log.warnings == ["one", "two"]
