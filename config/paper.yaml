# The estimator in the scenario `paper`: the paper's station, which watches the robot.
# There is no initial_pose: it finds the robot wherever that has got to.
/**:
  ros__parameters:
    landmarks_file: maps/paper.csv
    motion:
      forward_noise: 0.0022
      lateral_noise: 0.0
      turn_noise: 0.0156
    sensor:
      model: station
      pose: [0.0, 0.0, 0.0]
      range_sigma: 0.1
      bearing_sigma: 0.0349
