"""Expect a notice by its code and its facts, whatever its words."""

from contextlib import contextmanager

import pytest

import survperm as sp


def has(notice, code, facts):
    return notice.code == code and facts.items() <= notice.facts.items()


def noted(result, code, **facts):
    """The notices of `result` that have this code and these facts."""
    return [notice for notice in result.notices if has(notice, code, facts)]


@contextmanager
def raises(code, **facts):
    """Like `pytest.raises`, for an `InputError` with this code and these facts."""
    with pytest.raises(sp.InputError) as caught:
        yield caught
    notice = caught.value.notice
    assert has(notice, code, facts), (notice, notice.facts)


@contextmanager
def warns(code, **facts):
    """Like `pytest.warns`, for a warning with this code and these facts."""
    with pytest.warns(UserWarning) as caught:
        yield caught
    notices = [w.message.notice for w in caught if hasattr(w.message, "notice")]
    assert any(has(notice, code, facts) for notice in notices), notices
