"""Work on our threads is not slowed by those of the linear algebra."""

from threadpoolctl import threadpool_info, threadpool_limits

from specdepth._support import run_in_order


def blas_threads(_=None):
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_blas_has_one_thread_while_ours_run_and_gets_its_own_back():
    list(run_in_order(id, range(2), 2, ""))  # Loads SciPy's.
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        assert list(run_in_order(blas_threads, range(3), 2, "")) == [{1}] * 3
        assert blas_threads() == before
