from drives import Drive, ignore


def test_a_silent_sensor_is_named_and_nothing_is_believed():
    drive = Drive()
    drive.run(3)
    assert drive.estimator.report().believing and not drive.estimator.report().silent_sensors
    drive.run(15, scans=ignore)
    report = drive.estimator.report()
    assert report.located and not report.believing and report.silent_sensors == ("sensor",)
    drive.run(1)
    assert drive.estimator.report().believing


def test_an_implausible_calibration_says_what_to_check():
    drive = Drive({"errors.speed_scale": 0.35})
    drive.run(60)
    (warning,) = drive.estimator.report().warnings
    assert "speed_scale is implausibly far out: check the wheel radius" in warning


def test_a_saved_calibration_that_drifted_is_named_at_the_start(caplog):
    saved = {"forward_offset": 0.56, "forward_offset_sigma": 0.01, "yaw": 0.03, "yaw_sigma": 0.01}
    Drive(settings={f"sensor.calibration.{name}": value for name, value in saved.items()})
    (text,) = (message for message in caplog.messages if "implausibly" in message)
    assert "sensor.calibration.forward_offset" in text and "Delete a saved calibration" in text


def test_a_large_error_that_the_user_states_is_not_doubted(caplog):
    drive = Drive({"errors.range_offset": 0.8}, {"sensor.calibration.range_offset": 0.8})
    drive.run(5)
    assert not drive.estimator.report().warnings and "implausibly" not in caplog.text
