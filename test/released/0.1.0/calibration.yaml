/**:
  ros__parameters:
    motion.calibration.speed_scale: -0.006310  # the robot drives 0.6 % slower than its input (± 2.2 %)
    motion.calibration.speed_scale_sigma: 0.021684
    motion.calibration.turn_scale: -0.007391  # the robot turns 0.7 % slower than its input (± 4.8 %)
    motion.calibration.turn_scale_sigma: 0.048435
    motion.calibration.turn_bias: -0.000154  # the robot veers 0.0002 rad/s right (± 0.0049 rad/s)
    motion.calibration.turn_bias_sigma: 0.004936
    motion.calibration.turn_slip: 0.007091  # each radian of turn makes the way 0.007 m shorter (± 0.049 m)
    motion.calibration.turn_slip_sigma: 0.048888
    motion.calibration.travel_angle: 0.002716  # the robot travels 0.003 rad left of its heading (± 0.023 rad)
    motion.calibration.travel_angle_sigma: 0.023244
    sensor.calibration.range_scale: 0.052378  # ranges read 5.2 % long (± 0.8 %)
    sensor.calibration.range_scale_sigma: 0.007719
    sensor.calibration.range_offset: -0.021971  # ranges read a further 0.022 m short (± 0.026 m)
    sensor.calibration.range_offset_sigma: 0.025882
    sensor.calibration.yaw: -0.000524  # the sensor points 0.001 rad right of its pose (± 0.018 rad)
    sensor.calibration.yaw_sigma: 0.018382
    sensor.calibration.forward_offset: -0.000088  # the sensor sits 0.000 m behind its pose (± 0.044 m)
    sensor.calibration.forward_offset_sigma: 0.043982
    sensor.calibration.delay: -0.040929  # stamps are 0.041 s early (± 0.037 s)
    sensor.calibration.delay_sigma: 0.036980
