from dataclasses import replace

import pytest

import plantopt
from plantopt.cli.main import run
from plantopt.studies.papers import apsoa, location, rerun
from plantopt.studies.running.study import Study

GROUPS = {"apsoa": "layout", "metaheuristics": "layout"}


def tiny(paper):
    """The smallest size of the quick scale, with a few iterations."""
    quick = paper.scales["quick"]
    limits = {"iterations": 2, "exact_seconds": 5, "reference_seconds": 0}
    return replace(quick, sizes=quick.sizes[:1], instances=1, runs=1, **limits)


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.xdist_group(GROUPS.get(n, n))) for n in rerun.PAPERS],
)
def test_each_paper_is_rerun(name, tmp_path, monkeypatch, capsys, journal, no_page):
    paper = rerun.PAPERS[name]
    monkeypatch.setitem(paper.scales, "quick", tiny(paper))
    assert run(["paper", name, "--out", str(tmp_path), "--parallel=1"]) == 0
    text = capsys.readouterr().out
    assert text == (tmp_path / "paper.md").read_text()
    assert "| Figure | Published | Ours |" in text
    assert "| Ranking, best first |" in text
    assert "1 of 1 proven" in text
    runs = journal(tmp_path)
    assert [(each["label"], each["failure"]) for each in runs] == [
        (label, None) for label in (*paper.heuristics, *paper.exact)
    ]
    assert runs[-1]["objective"] == pytest.approx(min(each["objective"] for each in runs))


def test_a_time_limit_holds_for_exact_runs_alone(tmp_path, monkeypatch, capsys, journal, no_page):
    monkeypatch.setitem(location.PAPER.scales, "quick", tiny(location.PAPER))
    command = ["paper", "location", "--out", str(tmp_path), "--parallel=1", "--time-limit"]
    assert run([*command, "7"]) == 0
    assert "7 s for each exact run" in capsys.readouterr().out
    assert [each["time_limit"] for each in journal(tmp_path)] == [None, None, 7, 7]
    assert run([*command, "0"]) == 2
    assert "above 0" in capsys.readouterr().err


def test_the_full_scales_have_the_papers_sizes():
    counts = {name: len(paper.scales["full"].sizes) for name, paper in rerun.PAPERS.items()}
    assert counts == {"apsoa": 6, "metaheuristics": 6, "location": 42, "flowshop": 24, "cells": 10}
    for paper in rerun.PAPERS.values():
        full = paper.scales["full"]
        assert all(size in full.sizes for scale in paper.scales.values() for size in scale.sizes)
        drawn = list(paper.draw(replace(full, instances=1)))
        assert len({case.instance.fingerprint for case, _ in drawn}) == len(full.sizes)


def test_a_ranking_that_differs_is_named():
    published = [["ica", "pso"], ["ga", "sa"]]
    ours = rerun.ranking({"ica": 1.0, "pso": 3.0, "ga": 2.0, "sa": 3.0, "ts": None})
    assert ours == [["ica"], ["ga"], ["pso", "sa"]]
    assert rerun.differences(published, ours) == ["pso is not ahead of ga and sa"]
    assert rerun.differences(published, [["pso"], ["ica"], ["sa"], ["ga"]]) == []


def test_methods_without_a_figure_do_not_count_as_agreement():
    assert rerun.verdict([["hsa"], ["hpso"]], [["hsa"], ["hpso"]]).startswith("agrees")
    assert rerun.verdict([["hsa"], ["hpso"]], [["hsa"]]).endswith("a figure for hpso")


@pytest.mark.xdist_group("layout")
def test_apsoa_is_measured_on_the_published_instances(data, tmp_path):
    (tmp_path / "P06").symlink_to(data / "dflp" / "P06")
    comparison, text = rerun.rerun(
        apsoa.PAPER, tiny(apsoa.PAPER), Study(None, parallel=1), tmp_path
    )
    assert comparison.optima[0]["value"] == comparison.optima[0]["bound"] == 103_985
    assert "| P06 | 103,985 | 104,053 |" in text
    assert "| Iteration | apsoa % | bpso % |" in text


@pytest.mark.xdist_group("layout")
def test_an_instance_without_a_published_value_is_taken_if_it_has_its_size(data, tmp_path):
    (tmp_path / "P01").symlink_to(data / "dflp" / "P06")
    _, text = rerun.rerun(apsoa.PAPER, tiny(apsoa.PAPER), Study(None, parallel=1), tmp_path)
    assert "| P01 | 103,985 |  |" in text
    (tmp_path / "P48").symlink_to(data / "dflp" / "P33")
    with pytest.raises(plantopt.InputError, match="expected 30 departments and 10 periods"):
        apsoa.PAPER.benchmark(tmp_path)


@pytest.mark.xdist_group("layout")
@pytest.mark.parametrize("name", ["P17", "P18", "P19", "P20", "P33", "P34", "P35"])
def test_the_row_robust_sa_is_the_best_layout_that_never_moves(data, name):
    layout = plantopt.read(data / "dflp" / name)
    assert apsoa.never_moving_cost(layout) == apsoa.PUBLISHED[name].robust


@pytest.mark.xdist_group("layout")
def test_urban_is_within_three_percent_at_thirty_departments(data):
    for name in ("P33", "P34", "P35", "P36"):
        result = plantopt.solve(plantopt.read(data / "dflp" / name), "urban")
        assert result.objective < 1.03 * apsoa.PUBLISHED[name].best


def test_the_root_bound_pairs_the_largest_flows_with_the_shortest_distances():
    instance = plantopt.Location(
        placement_cost=[[7, 9, 8], [5, 6, 9]],
        flow=[[0, 10], [1, 0]],
        distance=[[0, 2, 9], [8, 0, 3], [7, 6, 0]],
    )
    assert location.root_bound(instance) == 7 + 5 + 10 * 2 + 1 * 3


def test_a_wrong_benchmark_folder_is_explained(tmp_path):
    for name, cause in (("apsoa", "holds none of the folders"), ("cells", "takes no benchmark")):
        with pytest.raises(plantopt.InputError, match=cause):
            rerun.rerun(*rerun.find(name, "quick"), Study(None), tmp_path)
