from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from surefoot_engine.execution.seeds import Seeds
from surefoot_engine.execution.sizing import cut
from surefoot_engine.simulators.outputs import Failure
from surefoot_engine.simulators.work import Done, Work
from surefoot_methods.core.sampling import Stage


def test_two_million_seeds_are_distinct_in_range_and_even():
    seeds = Seeds(2**80).take(0, 2_000_000)
    assert len(np.unique(seeds)) == len(seeds)
    assert 1 <= seeds.min() < seeds.max() <= 2**31 - 1
    assert abs(seeds.mean() / 2**31 - 0.5) < 0.001
    assert abs(np.corrcoef(seeds[1:], seeds[:-1])[0, 1]) < 0.005


@given(st.integers(0, 10_000), st.integers(1, 5_000))
def test_a_seed_depends_on_its_number_and_not_on_how_it_is_fetched(first, count):
    assert np.array_equal(Seeds(7).take(first, count), Seeds(7).take(0, 15_000)[first : first + count])


def test_neighbouring_job_seeds_give_unrelated_seeds():
    assert not set(Seeds(1).take(0, 1000)) & set(Seeds(2).take(0, 1000))


def test_points_of_a_group_share_new_seeds_and_groups_share_none():
    stage = Stage(np.zeros((5, 1)), counts=np.array([2, 1, 3, 0, 2]), groups=np.array([7, 2, 7, 5, 2]))
    seeds, new = Seeds(3).lay_out(stage, 100)
    assert new == 5
    assert np.array_equal(seeds, Seeds(3).take(100, 5)[[0, 1, 3, 0, 1, 2, 3, 4]])


def work_of(counts):
    points = np.arange(2.0 * len(counts)).reshape(-1, 2)
    return Work(100, "search", 3, points, np.array(counts), np.arange(1, sum(counts) + 1))


@given(st.lists(st.integers(1, 30), min_size=1, max_size=10), st.integers(1, 40), st.booleans())
def test_cutting_work_keeps_every_replication_in_its_place(counts, most, evenly):
    work = work_of(counts)
    cuts = work.in_shares(-(-work.size // most)) if evenly else work.in_pieces(most).in_parts(most)
    parts = [Work.unpack(part.pack()) for part in cuts]
    assert max(part.size for part in parts) <= most
    assert [part.position for part in parts] == [99 + part.seeds[0] for part in parts]
    assert np.array_equal(np.concatenate([part.seeds for part in parts]), work.seeds)
    points = np.concatenate([np.repeat(part.points, part.counts, axis=0) for part in parts])
    assert np.array_equal(points, np.repeat(work.points, work.counts, axis=0))


@pytest.mark.parametrize(
    ("size", "pace", "slots", "sizes"),
    [
        (64, 0.1005, 16, [4] * 16),
        (80, 0.1005, 16, [3] * 16 + [2] * 16),
        (64, 0.1005, 2, [1] * 64),
        (64, 60.0, 16, [1] * 64),
    ],
)
def test_many_slots_get_equal_shares_of_quick_replications(size, pace, slots, sizes):
    job = SimpleNamespace(kind="python", batched=False)
    assert [part.size for part in cut(work_of([size]), job, pace, 1, slots)] == sizes


def test_packed_samples_keep_every_bit_and_every_failure():
    outcomes = [{"y": 0.1 + 0.2, "z": 5e-324}, Failure("no\0 \ud800"), {"z": 1.0}]
    done = Done.unpack(Done.collect(work_of([3]), outcomes, ["y"], "v1", 0.5).pack())
    assert done.outputs[0].tolist() == [0.1 + 0.2, 5e-324]
    assert np.isnan(done.outputs[1:]).all()
    assert done.failures[1] == "no\0 \\ud800"
    assert "'y' is missing" in done.failures[2]
