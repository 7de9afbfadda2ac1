"""Lazy input, on a real cluster of two processes on this machine."""

import time

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from helpers import METHODS, curves, labelled, mixed_noise

import specdepth as sd

SERIES = xr.DataArray(mixed_noise(20, 9, 600), dims=("trial", "channel", "time"), attrs={"sfreq": 128})


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, silence_logs=50, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


def lazily(call):
    def refuse(*arguments, **options):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        result = call()
    assert result.chunks
    return result


def test_multitaper_is_lazy(client):
    for data, segment in (SERIES, None), (SERIES, 1), (SERIES[0], 1):
        chunked = data.chunk({"channel": 4, "time": 200, **({"trial": 7} if data.ndim == 3 else {})})
        found = lazily(lambda chunked=chunked, segment=segment: sd.multitaper(chunked, segment=segment, fmax=20))
        xr.testing.assert_allclose(found.compute(), sd.multitaper(data, segment=segment, fmax=20))


@pytest.mark.parametrize("method", METHODS)
def test_depth_is_lazy(client, method):
    x = labelled(curves(14, 5, 3))
    chunked = x.chunk({"subject": 5, "frequency": 2, "channel_i": 2})
    for options in {}, {"integrate": False}, {"pairs": True}, {"reference": x[:12]}:
        found = lazily(lambda options=options: sd.depth(chunked, method=method, **options))
        xr.testing.assert_allclose(found.compute(), sd.depth(x, method=method, **options))


def test_errors_still_name_the_place(client):
    broken = SERIES.copy()
    broken[13, 2, 300] = np.nan
    with pytest.raises(ValueError, match=r"trial 13 has NaN in channel 2 at 2\.34"):
        sd.multitaper(broken.chunk({"trial": 5, "time": 256}), segment=1).compute()
    with pytest.raises(ValueError, match="trial 0 is singular"):
        sd.depth(sd.multitaper(SERIES.chunk(), fmax=2)).compute()


def test_tasks_run_on_the_cluster(client):
    def tasks_done():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before, groups = tasks_done(), np.arange(20) % 2
    x, local = (sd.multitaper(data, fmin=4, fmax=12) for data in (SERIES.chunk({"trial": 7}), SERIES))
    xr.testing.assert_allclose(sd.rank(x), sd.rank(local))
    found, expected = (sd.compare_groups(y, groups, n_permutations=199, rng=0) for y in (x, local))
    assert found.pvalue == expected.pvalue
    xr.testing.assert_allclose(found.by_frequency, expected.by_frequency)
    assert tasks_done() > before + 50


def test_a_worker_may_end_part_way(client):
    x = labelled(curves(48, 6, 3))
    victim = next(iter(client.scheduler_info()["workers"]))

    def slowly(block):
        time.sleep(0.4)
        return block

    chunked = x.chunk({"subject": 4})
    future = client.compute(sd.depth(chunked.copy(data=chunked.data.map_blocks(slowly, dtype=complex))))
    while not client.has_what().get(victim):
        time.sleep(0.02)
    assert not future.done()
    client.restart_workers([victim])
    assert victim not in client.scheduler_info()["workers"]
    xr.testing.assert_allclose(future.result(timeout=120), sd.depth(x))
