import datasets
import pytest
import scan_datasets
import unlabelled_accuracy as accuracy
from unlabelled_runs import run, with_false_detections, without_ids, without_start


@pytest.mark.parametrize(("name", "limit"), [("carpark", 0.11), ("lego", 0.027)])
def test_raw_scans(data, name, limit):
    dataset = scan_datasets.load(name, data)
    assert accuracy.scan_rmse(name, dataset, run(without_start(dataset))[0]) < limit


def test_nearly_all_of_unsw_is_matched(data):
    report = run(without_start(scan_datasets.load("unsw", data)))[1].report()
    assert report.matched > 0.98 * (report.matched + report.unmatched)


def test_the_woods_with_as_many_false_detections(data):
    woods = datasets.load("woods", data)
    woods = woods._replace(odometry=woods.odometry[:2000])
    track, _ = run(without_start(with_false_detections(without_ids(woods))))
    assert track[0, 0] < 5
    assert accuracy.rmse(woods, track) < 1.15 * accuracy.rmse(woods, run(woods)[0])


def test_the_hardest_mrclam_robot_among_the_others(data):
    dataset = datasets.load("mrclam6_2", data)
    assert accuracy.rmse(dataset, run(without_ids(dataset))[0]) < 0.2
